from tenth_core.kernel_cache import cache_folder


def test_an_upgrade_does_not_find_the_old_builds_kernels(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", "/caches")
    assert cache_folder(tmp_path) == ""  # a checkout
    record, folders = tmp_path / "tenth-0.1.0.dist-info/RECORD", []
    record.parent.mkdir()
    for build in ("old", "old", "new"):
        record.write_text(f"tenth_core/grid.py,sha256={build}")
        folders.append(cache_folder(tmp_path))
    assert folders[0] == folders[1] != folders[2]
    assert folders[2].startswith("/caches/tenth/")
    monkeypatch.setenv("NUMBA_CACHE_DIR", "/chosen")
    assert cache_folder(tmp_path) == "/chosen"
