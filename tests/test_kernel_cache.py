"""Whatever is wrong with numba's cache costs a compilation, and nothing else."""

import errno
from importlib import import_module

import pytest
from numba.core import caching, config


def double(x):
    return 2 * x


@pytest.fixture(params=["samplers", "functions"])
def kernel(request, tmp_path, monkeypatch):
    decorator = import_module(f"{request.param}._kernels").kernel
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(config, "reload_config", lambda: None)
    return decorator


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_empty_file_is_replaced(kernel, tmp_path, suffix):
    kernel(double)(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(b"")
    assert kernel(double)(2) == 4
    assert (again := kernel(double))(3) == 6
    assert again.stats.cache_hits


def test_a_full_disk(kernel, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert kernel(double)(2) == 4
