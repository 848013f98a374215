"""The command line: argument parsing and progress bars."""

from .commands import app

__all__ = ["main"]


def main() -> None:
    """Run the command in `sys.argv`, and exit with its status."""
    app(prog_name="fishmse")
