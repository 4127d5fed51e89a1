import warnings
from pathlib import Path
from pkgutil import resolve_name

import pytest
import xarray as xr
import yaml

from cases.registry import STUDIES
from samplers.options import build


@pytest.fixture
def check_study(tmp_path):
    """Checks what every study promises, and returns its tables as made from a stored dataset."""

    def check(name, dataset):
        study = resolve_name(STUDIES[name])
        config = yaml.safe_load((Path(__file__).parents[2] / f"conf/case/{name}.yaml").read_text())
        assert config.pop("name") == name
        assert config.keys() == vars(study.settings()).keys()
        assert build(study.settings, config, "case") == study.settings()
        assert all(variable.attrs["long_name"] for variable in dataset.variables.values())
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            dataset.to_zarr(tmp_path / name, zarr_format=3, consolidated=False)
            stored = xr.open_zarr(tmp_path / name, consolidated=False, chunks=None).load()
            tables = study.tables(stored)
        for title, table in study.tables(dataset).items():
            assert table.to_string() == tables[title].to_string()
        return tables

    return check
