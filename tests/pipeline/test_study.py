import shutil
from pathlib import Path

import pytest
import xarray as xr

from cases.study import map_here
from pipeline import open_cube
from pipeline.study import Case
from samplers.errors import BadInput

SMALL = {"largest": 100, "replicates": 2, "starts": 1, "reference": {"n": 256, "scrambles": 2}}
CSTR = ("+case=cstr", "cluster=inline", "report=false", "case.largest=100", "case.replicates=2")
CSTR += ("case.starts=1", "case.reference.n=256", "case.reference.scrambles=2", "case.budget=40")


@pytest.mark.slow
def test_a_study_is_stored_resumed_and_repaired(command, monkeypatch):
    store = Path("results/cstr.zarr")
    said = command(*CSTR)
    assert said.status == 0
    assert "published" in said.out
    case = Case.from_config({"name": "cstr", **SMALL})
    expected = case.study.run(case.settings, map_here)
    xr.testing.assert_allclose(xr.open_zarr(store).obtained, expected.obtained)
    first = open_cube(store)

    # From here on, nothing may need a cluster.
    with monkeypatch.context() as patch:
        patch.setattr(
            "pipeline.cluster.start.open_runner", lambda *_, **__: pytest.fail("work was done")
        )
        assert "Nothing to compute" in command(*CSTR).err
        shutil.rmtree(store / "obtained")
        assert "damaged" in command(*CSTR, "command=status").out
        with pytest.raises(BadInput, match="damaged"):
            open_cube(store)
        assert command(*CSTR).status == 0
    xr.testing.assert_equal(open_cube(store), first)

    piece = min(store.glob(".pieces/*.npz"))
    piece.write_bytes(piece.read_bytes()[:-9])
    shutil.rmtree(store / "obtained")
    assert "1 of 1 pieces" in command(*CSTR).err
    xr.testing.assert_equal(open_cube(store), first)

    assert "holds the study cstr" in command("+grid=smoke", f"store={store}").err
    assert "holds the study cstr" in command("+case=frey2021", f"store={store}").err
