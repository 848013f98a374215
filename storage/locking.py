"""One run at a time in a folder of results."""

import errno
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import FishmseWarning, InputError
from .files import cannot_write, make_folder, remove_temporaries

LOCK = ".fishmse.lock"
_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP

#: Each thread with a folder that it holds. A workflow may call another on its own folder.
_held: set[tuple[int, Path]] = set()


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other runs out. The system lets go if the process dies.

    A folder that was made here, and is still empty at the end, is removed.
    """
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    make_folder(folder)
    holder = threading.get_ident(), folder.resolve()
    if holder in _held:
        yield
        return
    # A marker file in place of a lock would outlive a crash, and keep other machines out for good.
    lock = FileLock(folder / LOCK, timeout=0.5, fallback_to_soft=False)
    try:
        lock.acquire()
        while not (folder / LOCK).exists():  # the last holder removed it just now
            lock.release()
            lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing to it. Wait for that, or choose another folder "
            "with --out."
        ) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise cannot_write(folder, error) from None
        message = f"{folder}: its file system has no locks, so start no other run in it."
        warnings.warn(message, FishmseWarning, stacklevel=3)
    _held.add(holder)
    try:
        with suppress(OSError):
            remove_temporaries(folder)
        yield
    finally:
        _held.discard(holder)
        with suppress(OSError):
            (folder / LOCK).unlink()
        lock.release()
        with suppress(OSError):
            for path in made:
                path.rmdir()
