"""A cache for this run alone, where neither the install nor the home folder can be written to."""

import atexit
import os
import shutil
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

from ..errors import FishmseWarning


@cache
def private_cache() -> Path:
    """Only this user can read or write it, since its files are run as code."""
    folder, owner = Path(tempfile.mkdtemp(prefix="fishmse-")), os.getpid()
    atexit.register(lambda: os.getpid() == owner and shutil.rmtree(folder, ignore_errors=True))
    message = (
        "No cache folder can be written to, so compiled code is kept for this run alone. To keep "
        "it, set HOME and NUMBA_CACHE_DIR to folders that you can write to."
    )
    warnings.warn(message, FishmseWarning, stacklevel=2)
    return folder


def shelter_libraries() -> None:
    """Call this before PyTensor, ArviZ or matplotlib load: each wants a folder under the home."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 - pathlib raises where there is none
    if sys.platform == "win32" or os.access(home, os.W_OK):
        return
    for variable in ("XDG_CACHE_HOME", "MPLCONFIGDIR"):
        if variable not in os.environ:
            os.environ[variable] = str(private_cache() / variable.lower())
    if "compiledir" not in (flags := os.environ.get("PYTENSOR_FLAGS", "")):
        own = f"base_compiledir={private_cache() / 'pytensor'}"
        os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, own]))
