"""A whole model's surrogate as plain data, and its file."""

import io
import json
import zipfile

import numpy as np
import pytest
from scipy.stats import qmc

from pipeline.surrogates import archive
from pipeline.surrogates.components import PrincipalComponents
from pipeline.surrogates.fit import fit
from pipeline.surrogates.part import of_components, of_single
from pipeline.surrogates.whole import ModelSurrogate, assembled
from samplers.errors import BadInput
from samplers.tables.read import read_inputs

INPUTS = read_inputs(
    {
        "a": {"distribution": "lognormal", "mean": 2, "sd": 0.3},
        "b": {"distribution": "gumbel_r", "loc": 1, "scale": 0.2, "truncate_low": 0.5},
        "c": {"distribution": "constant", "value": 3},
        "d": {"distribution": "categorical", "values": ["oak", "ash"], "weights": [2, 1]},
        "e": {"distribution": "triangular", "low": 0, "mode": 1, "high": 3},
    },
    [("a", "e", 0.5)],
)
X, NEW = (INPUTS.pointwise(qmc.Sobol(5, rng=k).random(n)) for k, n in ((0, 64), (1, 4096)))
MODELS = {
    "polynomial": lambda a, b, c, d, e: e * e + d * e - 1,
    "logarithm": lambda a, b, c, d, e: -a * np.exp(np.sin(b + e)),
    "kink": lambda a, b, c, d, e: abs(e - a) - b,
    "failing": lambda a, b, c, d, e: np.where(e > 2, np.nan, np.sin(a * e)),
    "constant": lambda a, b, c, d, e: c,
}


def kept(part, outputs=("y",)):
    return ModelSurrogate(assembled(INPUTS, outputs, X, [part]))


@pytest.fixture(scope="module")
def file():
    return kept(of_single(0, fit(INPUTS, X, MODELS["kink"](*X.T)))).file


def edited(file, edit):
    with zipfile.ZipFile(io.BytesIO(file)) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as out:
        edit(tree := json.loads(old.read("surrogate.json")))
        out.writestr("surrogate.json", json.dumps(tree))
        out.writestr("numbers.bin", old.read("numbers.bin"))
    return new.getvalue()


@pytest.mark.parametrize("name", MODELS)
def test_a_surrogate_comes_back_with_the_same_bits(name):
    fitted = fit(INPUTS, X, MODELS[name](*X.T))
    whole = kept(of_single(0, fitted))
    back = whole.single("y")
    assert (back.name, back.error, back.inputs) == (fitted.name, fitted.error, INPUTS)
    for method in ("predict", "uncertainty", "works"):
        np.testing.assert_array_equal(getattr(back, method)(NEW), getattr(fitted, method)(NEW))
    for array in ("y", "is_draw", "held_out"):
        np.testing.assert_array_equal(getattr(back, array), getattr(fitted, array), strict=True)
    assert kept(of_single(0, back)).file == whole.file


def test_a_curve_is_predicted_from_its_components_with_bounds_that_hold():
    def curve(x):
        t = np.linspace(0, 1, 40)
        return x[:, :1] * np.sin(x[:, 1:2] * t) + x[:, 4:] * t**2

    shared = PrincipalComponents(INPUTS, X, curve(X), np.ones(64, bool), 0, most=3)
    whole = kept(of_components(range(40), shared), [f"v[{k}]" for k in range(40)])
    value, low, high = np.moveaxis(whole.predict(NEW, 0.9), 2, 0)
    features = np.column_stack([np.ones(len(NEW)), *(c.predict(NEW) for c in shared.components)])
    plain = shared.centre + shared.scale * (features @ shared.slopes)
    np.testing.assert_allclose(value, plain, atol=1e-12)
    assert np.std(value - curve(NEW)) < 0.05 * curve(NEW).std(axis=0).mean()
    # The share that one fit to 64 runs holds has an sd of 0.04.
    assert 0.8 < ((low <= curve(NEW)) & (curve(NEW) <= high))[:, 1:].mean() < 0.99
    assert whole.single("v[0]") is None


def test_bounds_on_pure_noise_are_those_of_the_normal_distribution():
    x = INPUTS.pointwise(qmc.Sobol(5, rng=0).random(256))
    y = x[:, 4] + 0.1 * np.random.default_rng(0).standard_normal(256)
    whole = ModelSurrogate(assembled(INPUTS, ["y"], x, [of_single(0, fit(INPUTS, x, y))]))
    for confidence, sds in ((0.5, 0.674), (0.95, 1.96), (0.9999, 3.89)):
        value, _, high = whole.predict(NEW, confidence)[:, 0].T
        assert np.median(high - value) == pytest.approx(0.1 * sds, rel=0.25)


def test_the_file_grows_with_the_runs_and_not_with_their_square(file):
    assert "kriging" in zipfile.ZipFile(io.BytesIO(file)).read("surrogate.json").decode()
    assert len(file) < 8 * 64 * 64 / 2


def test_no_cut_or_flipped_bit_gives_other_numbers(file):
    expected, rng, refused = ModelSurrogate(file).predict(X), np.random.default_rng(0), 0
    cuts = [file[:k] for k in range(0, len(file), 211)]
    for k in [*range(60), *rng.integers(len(file), size=60), *range(len(file) - 140, len(file))]:
        cuts.append(file[:k] + bytes([file[k] ^ 1 << k % 8]) + file[k + 1 :])
    for damaged in cuts:
        try:
            np.testing.assert_array_equal(ModelSurrogate(damaged).predict(X), expected)
        except BadInput:
            refused += 1
    assert refused > len(cuts) / 2  # The others changed a date or a flag of the archive.


def stack(tree):
    return tree["parts"][0]["surrogates"][0]["stack"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda t: t.update(version=2), "format version 2, .* Upgrade"),
        (lambda t: t.update(format="other"), "not a saved surrogate"),
        (lambda t: t.pop("region"), "damaged"),
        (lambda t: t.update(outputs=[]), "damaged"),
        (lambda t: t["parts"][0].update(kind="other"), "damaged"),
        (lambda t: t["parts"][0]["misses"].update(shape=[10**12]), "damaged"),
        (lambda t: stack(t)["learners"][0]["regression"].update(kind="other"), "damaged"),
        (lambda t: stack(t)["learners"][0]["transform"].update(kind="other"), "damaged"),
        (lambda t: stack(t)["coordinates"].update(kinds=["other"] * 4), "damaged"),
        (lambda t: t["inputs"]["marginals"][0].update(distribution="scipy.stats.test"), "damaged"),
    ],
)
def test_a_file_that_is_not_understood_is_refused(file, edit, message):
    with pytest.raises(BadInput, match=f"^my.file: .*{message}"):
        ModelSurrogate(edited(file, edit), "my.file")


def test_loading_follows_no_name_of_a_file(file, tmp_path):
    (path := tmp_path / "a.csv").write_text("a\n1\n2\n3\n")
    measured = {"distribution": "measured", "file": str(path), "column": "a"}
    with pytest.raises(BadInput, match="damaged"):
        ModelSurrogate(edited(file, lambda t: t["inputs"]["marginals"].__setitem__(0, measured)))


def test_other_files_and_huge_ones_are_refused(file, monkeypatch):
    np.savez(other := io.BytesIO(), a=X)
    for foreign in (b"", b"a,b\n1,2\n", other.getvalue()):
        with pytest.raises(BadInput, match="not a saved surrogate"):
            ModelSurrogate(foreign)
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    with pytest.raises(BadInput, match="past the limit"):
        ModelSurrogate(file)
