"""The command line: argument parsing and progress bars."""

import os
import sys

from .commands import app
from .terminal import INTERRUPTED

__all__ = ["main"]


def main() -> None:
    """Run the command in `sys.argv`, and exit with its status."""
    try:
        app(prog_name="fishmse")
    finally:
        if INTERRUPTED.is_set():  # Python's own exit would wait for each thread's piece of work
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(1)
