"""The cache of compiled code may save time, and must never stop a solve."""

import errno

import pytest
from numba import config
from numba.core.caching import IndexDataCacheFile

from rescheduler.common.compiled import compiled


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))


def is_loaded_from_the_cache():
    @compiled
    def double(number):
        return 2 * number

    assert double(21) == 42
    return bool(double.stats.cache_hits)


@pytest.mark.parametrize(("files", "kept"), [("*.nbi", 0), ("*.nbi", 60), ("*.nbc", 500)])
def test_a_damaged_cache_is_written_again(tmp_path, files, kept):
    assert not is_loaded_from_the_cache()
    (path,) = tmp_path.rglob(files)
    path.write_bytes(path.read_bytes()[:kept])
    assert not is_loaded_from_the_cache()
    assert is_loaded_from_the_cache()


def test_a_full_disk_only_costs_the_cache(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert not is_loaded_from_the_cache()
    assert not is_loaded_from_the_cache()
