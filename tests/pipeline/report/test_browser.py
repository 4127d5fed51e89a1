"""The report in a real browser that has no network."""

import os
import shutil

import numpy as np
import pytest

from cases.registry import STUDIES
from pipeline import estimate, open_cube, optimise
from pipeline.config.settings import Settings
from pipeline.questions.table import kind_of_store

pytestmark = pytest.mark.system

LAPTOP, PHONE = 1280, 375
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def browser():
    missing = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        missing("needs Chromium on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("needs playwright")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Open a store's report. Any complaint, dialog or request for more fails the test."""
    context, complaints = browser.new_context(offline=True), []

    context.set_default_timeout(180_000)

    def visit(store, width=LAPTOP):
        page, url = context.new_page(), kind_of_store(store).report(store, Settings())[0].as_uri()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(error.message))
        page.on("request", lambda r: r.is_navigation_request() or complaints.append(r.url))
        page.goto(url)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield visit
    context.close()
    assert complaints == []


@pytest.fixture(scope="module")
def store(run_grid, tmp_path_factory):
    path = tmp_path_factory.mktemp("browser") / "x.zarr"
    run_grid(path, samplers=["mcs", "lhs", "sobol"], sizes=[10, 30, 100, 300, 1000], replicates=5)
    return path


def plotted(page, figure, what):
    return page.eval_on_selector(f"#{figure} .plot", f"plot => {what}")


def lines(page, figure="trajectory"):
    return dict(plotted(page, figure, "plot.data.map(line => [line.name, line.y])"))


@pytest.mark.parametrize("width", [LAPTOP, PHONE])
def test_the_controls_change_the_plots(visit, store, width):
    page, cube = visit(store, width), open_cube(store).isel(replicate=0).squeeze()
    seen = []
    for choice in (("linear", 6, "mean"), ("exponential", 9, "variance")):
        at = dict(zip(("function", "dimension", "statistic"), choice, strict=True))
        for axis, label in at.items():
            page.select_option(f"select[name={axis}]", str(label))
        error = (cube.estimate / cube.reference - 1).sel(at)
        assert lines(page).keys() == {"mcs", "lhs", "sobol"}
        for sampler, y in lines(page).items():
            np.testing.assert_allclose(y, error.loc[sampler], rtol=1e-6)
        seen.append(lines(page, "settling"))
    assert seen[0] != seen[1]
    assert page.locator("#trajectory path.js-line").count() >= 3

    page.click("#bands >> text=5%")
    assert plotted(page, "trajectory", "plot.layout.shapes[0].y1") == 0.05
    assert lines(page, "settling") != seen[1]
    assert page.inner_text("#advice").startswith("variance of exponential, d = 9, within 5%")

    page.click("#legend >> text=sobol")
    assert lines(page).keys() == lines(page, "rms").keys() == {"mcs", "lhs"}
    page.locator("#answers button").first.click()
    assert page.inner_text("#advice").startswith("mean of linear, d = 6")


def test_dragging_zooms(visit, store):
    page = visit(store)
    area = page.locator("#trajectory .nsewdrag")
    area.scroll_into_view_if_needed()
    before, box = plotted(page, "trajectory", "plot.layout.xaxis.range"), area.bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + 200, steps=4)
    page.mouse.up()
    low, high = plotted(page, "trajectory", "plot.layout.xaxis.range")
    assert before[0] < low < high < before[1]


def test_names_stay_text(visit, hostile_store):
    page = visit(hostile_store, PHONE)
    for name in ("<script>x</script>", "=1+1"):
        page.select_option("select[name=function]", name)
        assert name in page.inner_text("#advice")
        assert name in page.inner_text("#answers")
    assert page.inner_text(".kicker") == "<i>names"
    assert page.locator("main script, main img, main i").count() == 0
    hovered = set()
    for curve in range(3):
        plotted(
            page, "trajectory", f"Plotly.Fx.hover(plot, [{{curveNumber: {curve}, pointNumber: 2}}])"
        )
        hovered.add(page.text_content("#trajectory .hovertext").split(":")[0])
        page.wait_for_timeout(100)  # Plotly ignores a hover that follows another at once.
    assert hovered == {"mcs", "<img src=x onerror=x>", "@__proto__ %{x} $a$"}


def test_a_cube_with_nothing_in_it(visit, store, tmp_path):
    empty = shutil.copytree(
        store, tmp_path / "x.zarr", ignore=shutil.ignore_patterns("c.?.?.?.?.?.?.?.?")
    )
    with pytest.warns(UserWarning, match="damaged or missing"):
        page = visit(empty)
    assert page.inner_text("#headline").startswith("No size can be advised")
    assert "nothing to draw" in page.inner_text("#trajectory")


@pytest.mark.parametrize("name", STUDIES)
def test_a_study(visit, study_store, name):
    page = visit(study_store(name), PHONE)
    before = page.locator("#charts .scatterlayer .trace").count()
    page.locator("#charts .legend button").first.click()
    assert 0 < page.locator("#charts .scatterlayer .trace").count() == before - 1


ODD = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def estimate_store(tmp_path_factory):
    def model(x):
        a, b = x
        if a > 0.9:
            raise ValueError(ODD)
        return {ODD: a + 2 * b, "length": 1e6 + 1e-4 * a}

    path = tmp_path_factory.mktemp("estimate") / "x.zarr"
    inputs = {name: {"distribution": "uniform", "low": 0, "high": 1} for name in ("a", "<b>b")}
    asked = {"statistics": ["mean", "p_above_2"], "budget": 70, "cluster": "inline"}
    with pytest.warns(UserWarning, match="fail"):
        estimate({"target": model, "on_failure": "skip"}, inputs, store=path, **asked)
    return path


@pytest.mark.parametrize("width", [LAPTOP, PHONE])
def test_an_estimate_is_drawn_for_each_output(visit, estimate_store, width):
    page = visit(estimate_store, width)
    assert ODD in page.inner_text("h1")
    assert ODD in page.inner_text(".reason")
    assert page.locator("main img").count() == 0
    first, second = page.locator(".output").all()
    assert first.locator(".main-svg").count() >= first.locator("figure").count() == 8
    assert first.locator(".js-fill").count() == 3  # The histogram and two intervals.
    assert first.locator(".annotation-text").all_text_contents() == ["limit 2"] * 2
    assert {ODD, "<b>b"} <= set(first.locator(".xtitle").all_text_contents())
    assert second.locator(".plot").count() == 0

    page.select_option("#output", "length")
    assert not first.is_visible()
    steps = second.locator(".plot").nth(1)
    assert len(set(steps.evaluate("plot => plot.data[0].x"))) > 50
    ticks = steps.locator(".xtick").all_text_contents()
    assert len(set(ticks)) == len(ticks) > 1
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.fixture(scope="module")
def optimum_store(tmp_path_factory):
    def model(x):
        load, a, b = x
        return {"cost": a + b, f"{ODD}y": load / (a * b)}

    path = tmp_path_factory.mktemp("optimum") / "x.zarr"
    asked = {"vary": {"a": [1, 6], "<b>b": [1, 6]}, "minimise": "mean of cost", "budget": 70}
    asked |= {"require": [f"q95 of {ODD}y <= 1"], "store": path, "cluster": "inline"}
    optimise(model, {"load": {"distribution": "normal", "mean": 10, "sd": 1}}, **asked)
    return path


@pytest.mark.parametrize("width", [LAPTOP, PHONE])
def test_an_optimum_is_drawn_with_the_designs_that_fail_shaded(visit, optimum_store, width):
    page = visit(optimum_store, width)
    assert "meets every requirement" in page.inner_text("#decision")
    assert ODD in page.inner_text("#requirements")
    assert page.locator("main img").count() == 0
    assert page.locator(".plot").count() == page.locator("figure").count() == 6
    assert page.locator(".rows").evaluate_all(
        "all => all.every(r => r.scrollWidth <= r.clientWidth)"
    )
    is_shaded = """(plot, at) => {
        const { xaxis, yaxis } = plot._fullLayout;
        const point = new DOMPoint(xaxis.c2p(at), yaxis.c2p(at));
        return [...plot.querySelectorAll(".contourfill path")].some((p) => p.isPointInFill(point));
    }"""
    # The limit is where a times b is 11.64.
    assert [page.locator(".map").evaluate(is_shaded, at) for at in (3.3, 3.5)] == [True, False]
