import errno
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock

from fishmse.errors import FishmseWarning, InputError
from fishmse.storage.locking import LOCK, holding


def write_in(folder):
    with holding(folder):
        (folder / "result").touch()


def test_a_holder_may_enter_again_but_another_thread_may_not(tmp_path):
    with holding(tmp_path), ThreadPoolExecutor() as pool:
        write_in(tmp_path)
        with pytest.raises(InputError, match="another run is writing"):
            pool.submit(write_in, tmp_path).result()
    assert [path.name for path in tmp_path.iterdir()] == ["result"]


def test_a_file_system_without_locks_is_still_used(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(FileLock, "acquire", refuse)
    with pytest.warns(FishmseWarning, match="has no locks"):
        write_in(tmp_path)
    assert (tmp_path / "result").exists()


def test_no_marker_file_stands_in_for_a_lock_where_the_system_has_none(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    (tmp_path / LOCK).write_text("4321\nanother-node\n", encoding="utf-8")  # left by a crash
    with pytest.warns(FishmseWarning, match="has no locks"):
        write_in(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["result"]
