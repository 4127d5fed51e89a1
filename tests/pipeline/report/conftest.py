import pytest

import pipeline

SMALL_STUDIES = {
    "frey2021": "replicates=2 reference.n=256 reference.scrambles=2 systems=10 inputs=[6] "
    "polynomials=100",
    "cstr": "largest=100 replicates=2 reference.n=1024 reference.scrambles=2 starts=1 budget=40",
    "pan2014": "samplers=[tpsle,lhs] sizes=[16x2] functions=[branin] seeds=2 max_iterations=1",
    "lhs_theory": "replicates=20 sizes=[16,64]",
    "supply_chain": "samplers=[lhs,hss] sizes=[20,50] replicates=1",
}


@pytest.fixture(scope="session")
def study_store(tmp_path_factory):
    """The store of a small run of a study, made on first use."""
    from pipeline.cli import app

    folder = tmp_path_factory.mktemp("studies")

    def store(name):
        path = folder / f"{name}.zarr"
        keys = [f"case.{key}" for key in SMALL_STUDIES[name].split()]
        arguments = [f"+case={name}", *keys, f"store={path}", "cluster=inline", "report=false"]
        if not path.exists():
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("sys.argv", ["pipeline", *arguments])
                assert app.run() == 0
        return path

    return store


@pytest.fixture(scope="session")
def hostile_store(tmp_path_factory):
    """A cube whose models and samplers have names that a page or a spreadsheet might run."""
    path = tmp_path_factory.mktemp("hostile") / "<i>names.zarr"
    labels = ["<img src=x onerror=x>", "@__proto__ %{x} $a$"]
    for name in ("<script>x</script>", "=1+1"):
        pipeline.compare(
            {"target": lambda a, b: a * b, "name": name},
            {each: {"distribution": "uniform", "low": 1, "high": 2} for each in "ab"},
            samplers=["mcs", *({"label": label, "name": "lhs"} for label in labels)],
            sizes=[8, 32, 128],
            replicates=2,
            reference={"points": 1024, "replicates": 4},
            store=path,
            cluster="inline",
        )
    return path
