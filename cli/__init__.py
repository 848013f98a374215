"""The command line: argument parsing and progress bars."""

import gc
import os
import sys

from .commands import app
from .terminal import INTERRUPTED, tolerate_any_letter

__all__ = ["main"]

#: At Python's own 700, a quarter of a report's time goes to looking for garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def main() -> None:
    """Run the command in `sys.argv`, and exit with its status."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    tolerate_any_letter()
    try:
        app(prog_name="fishmse")
    finally:
        if INTERRUPTED.is_set():  # Python's own exit would wait for each thread's piece of work
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(1)
        gc.freeze()  # or Python would take a second to search the libraries for garbage as it exits
