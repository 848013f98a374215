import errno
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock

from fishmse.errors import FishmseWarning, InputError
from fishmse.storage.locking import holding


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
