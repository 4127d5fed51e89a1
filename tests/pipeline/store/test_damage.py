import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from pipeline import open_cube
from pipeline.store.folder import claim
from pipeline.store.layout import Status
from pipeline.store.store import Store
from samplers.errors import BadInput


def flip(file, position=None):
    data = bytearray(file.read_bytes())
    data[len(data) // 2 if position is None else position] ^= 4
    file.write_bytes(data)


def truncate(file):
    file.write_bytes(file.read_bytes()[:-3])


def empty(file):
    file.write_bytes(b"")


HARMS = pytest.mark.parametrize("harm", [flip, truncate, empty, Path.unlink])


@pytest.fixture(scope="module")
def sound(run_grid, tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "cube.zarr"
    run_grid(path)
    return path


@pytest.fixture
def store(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "cube.zarr")


@HARMS
def test_a_lost_cell_is_withheld_named_and_recomputed(run_grid, sound, store, capsys, harm):
    harm(store / "estimate" / "c.1.0.1.0.0.0.0.0")
    name = "sampler=sobol function=linear dimension=9"
    with pytest.warns(UserWarning, match=name):
        cube = open_cube(store).squeeze()
    assert cube.status[1, 0, 1] == Status.PENDING
    assert cube.estimate[1, 0, 1].isnull().all()
    assert int(cube.estimate.isnull().sum()) == 6

    assert run_grid(store).computed == 1
    assert name in capsys.readouterr().err
    xr.testing.assert_equal(open_cube(store), open_cube(sound))


def test_every_flipped_byte_of_a_chunk_is_noticed(store):
    file = store / "estimate" / "c.0.0.0.0.0.0.0.0"
    cube = Store.open(store)
    for position in range(file.stat().st_size):
        flip(file, position)
        assert np.isnan(cube.read((0,) * 6)).all()
        flip(file, position)


@HARMS
@pytest.mark.parametrize("name", ["status", "reason", "reference", "log10_scale", "sampler", "n"])
def test_a_lost_table_or_axis_is_refused_then_rebuilt(run_grid, sound, store, harm, name):
    harm(next((store / name).glob("c.*")))
    with pytest.raises(BadInput, match=f"'{name}' is damaged"):
        open_cube(store)
    assert run_grid(store).computed == 0
    xr.testing.assert_equal(open_cube(store), open_cube(sound))


def test_a_deleted_array_is_rebuilt(run_grid, sound, store):
    shutil.rmtree(store / "estimate")
    assert run_grid(store).computed == 8
    xr.testing.assert_equal(open_cube(store), open_cube(sound))


@pytest.mark.parametrize("harm", [truncate, Path.unlink])
def test_a_lost_root_is_explained_and_nothing_is_overwritten(run_grid, store, files_in, harm):
    harm(store / "zarr.json")
    before = files_in(store)
    with pytest.raises(BadInput, match="missing or damaged"):
        run_grid(store)
    assert files_in(store) == before


def test_an_altered_manifest_is_noticed(run_grid, store):
    root = store / "zarr.json"
    root.write_text(root.read_text().replace("[10, 40]", "[10, 41]"))
    with pytest.raises(BadInput, match="damaged"):
        run_grid(store)


def test_a_later_format_is_refused_by_name(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 4
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(BadInput, match="format version 4"):
        open_cube(store)


@pytest.mark.parametrize("inside", ["", "notes.txt", "zarr.json"])
def test_a_path_that_holds_something_else_is_left_alone(run_grid, tmp_path, files_in, inside):
    file = tmp_path / "thesis" / inside
    file.parent.mkdir(exist_ok=True)
    file.write_text('{"zarr_format": 3, "node_type": "group", "attributes": {}}')
    before = files_in(tmp_path)
    with pytest.raises(BadInput, match="holds something other"):
        run_grid(tmp_path / "thesis")
    assert files_in(tmp_path) == before


def test_an_empty_folder_becomes_the_store_and_stays_the_same_folder(
    run_grid, tmp_path, monkeypatch
):
    (tmp_path / "a").mkdir()
    monkeypatch.chdir(tmp_path / "a")
    assert run_grid(".").computed == 8
    assert open_cube(".").sizes["n"] == 2


def test_a_second_writer_is_refused_by_any_name_but_a_reader_is_not(run_grid, store, tmp_path):
    (tmp_path / "link").symlink_to(store)
    with claim(store):
        with pytest.raises(BadInput, match="another run is writing"):
            run_grid(tmp_path / "link")
        assert open_cube(store).sizes["n"] == 2
    assert run_grid(store).computed == 0


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
@pytest.mark.parametrize("writes", [0, 7, 20, 23])
def test_a_disk_that_gives_out_stops_the_run_cleanly(
    run_grid, sound, tmp_path, monkeypatch, code, writes
):
    write_bytes, left = Path.write_bytes, iter(range(writes))

    def failing(file, data):
        if next(left, None) is None:
            write_bytes(file, data[:5])
            raise OSError(code, "the disk says no")
        return write_bytes(file, data)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", failing)
        with pytest.raises(BadInput, match=r"cannot write.*the disk says no"):
            run_grid(tmp_path / "a")
    run_grid(tmp_path / "a")
    xr.testing.assert_equal(open_cube(tmp_path / "a"), open_cube(sound))
