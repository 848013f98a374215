"""What the commands show: progress bars, tables, warnings and errors."""

import codecs
import io
import logging
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Table

from ..errors import CautionWarning, FishmseError, FishmseWarning, InputError

INTERRUPTED = threading.Event()


_IN_PLAIN_LETTERS = {
    "≥": ">=",
    "≤": "<=",
    "±": "+/-",
    "\u2013": "-",
    "\u00d7": "x",
    "✓": "yes",
    "✗": "no",
}


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = "".join(_IN_PLAIN_LETTERS.get(x, x) for x in error.object[error.start : error.end])
    return text.encode("ascii", "backslashreplace").decode(), error.end


def tolerate_any_letter() -> None:
    """A console or a log file in a Windows code page lacks most of the letters that names use."""
    codecs.register_error("fishmse", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="fishmse")


def _console(stderr: bool = False) -> Console:
    """Users' names are never markup, and a log file gets no lines wrapped at 80."""
    plain: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False, "stderr": stderr}
    console = Console(**plain)
    return console if console.is_terminal else Console(width=200, **plain)


class Terminal:
    def __init__(self) -> None:
        self.out, self.err = _console(), _console(stderr=True)
        words = [
            TextColumn(f"{{task.{x}}}", markup=False) for x in ("description", "fields[remark]")
        ]
        self.bars = Progress(
            words[0],
            BarColumn(24),
            TimeElapsedColumn(),
            words[1],
            console=self.err,
            transient=True,
        )
        self.jobs: dict[str, TaskID] = {}
        self.said: set[str] = set()
        #: Cautions wait for the end, by their words: one from a later stage has newer figures.
        self.waiting: dict[str, list[str]] = {}

    def progress(self, job: str, share: float | None, remark: str) -> None:
        if job not in self.jobs:
            self.jobs[job] = self.bars.add_task(job, total=None, remark="")
        total = None if share is None else 1
        self.bars.update(self.jobs[job], total=total, completed=share or 0, remark=remark)

    def stop(self) -> None:
        if self.bars.live.is_started:
            self.bars.stop()

    def warn(self, message: object, *_: object) -> None:
        if isinstance(message, CautionWarning):
            self.waiting.setdefault(_words_of(message), []).append(str(message))
        elif str(message) not in self.said:
            self.said.add(str(message))
            self.err.print(f"Warning: {message}", style="yellow", soft_wrap=True)

    def say(self, line: str) -> None:
        self.stop()
        self.give_waiting_cautions()
        self.out.print(line, soft_wrap=True)

    def note(self, line: str) -> None:
        """A line in the course of the work, above the progress bars."""
        (self.err if self.bars.live.is_started and self.out.is_terminal else self.out).print(
            line, soft_wrap=True
        )

    def show(self, briefing: Any) -> None:
        """Cautions come last, where they are seen, even those that were given before."""
        self.stop()
        for caption, header, rows, text_columns, _ in briefing.tables:
            table = Table(title=caption, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
            for position, name in enumerate(header):
                is_text = position < text_columns
                table.add_column(
                    name,
                    justify="left" if is_text else "right",
                    no_wrap=not is_text,
                    overflow="fold",
                )
            for row in rows:
                table.add_row(*row)
            self.out.print(table)
        for conclusion in briefing.conclusions:
            self.out.print(conclusion, style="bold", soft_wrap=True)
        for caution in briefing.cautions:
            self.out.print(caution, style="yellow", soft_wrap=True)
            self.waiting.pop(_words_of(caution), None)
        self.give_waiting_cautions()

    def show_so_far(self, briefing: Any) -> None:
        """With new progress bars below it, for the work that is left."""
        self.show(briefing)
        self.said.update(briefing.cautions)
        while self.jobs:
            self.bars.remove_task(self.jobs.popitem()[1])
        if self.err.is_terminal:
            self.bars.start()

    def give_waiting_cautions(self) -> None:
        for cautions in self.waiting.values():
            for caution in cautions:
                self.warn(caution)
        self.waiting.clear()


def _words_of(caution: object) -> str:
    return re.sub(r"\d+%", "", str(caution))


def _with_notes(message: str, error: BaseException) -> str:
    return " ".join([message, *getattr(error, "__notes__", ())])


@contextmanager
def terminal() -> Iterator[Terminal]:
    """Bad input ends with one message and status 2; other failures that we foresee, with 1."""
    screen = Terminal()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FishmseWarning)
            # Neither ArviZ's next version nor the lack of a C compiler concerns a command's user.
            warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing")
            logging.getLogger("pytensor.configdefaults").setLevel(logging.ERROR)
            warnings.showwarning = screen.warn  # type: ignore[assignment]
            if screen.err.is_terminal:
                screen.bars.start()
            yield screen
            screen.give_waiting_cautions()
    except FishmseError as error:
        screen.stop()
        screen.err.print(_with_notes(f"Error: {error}", error), style="red", soft_wrap=True)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    except MemoryError as error:
        screen.stop()
        message = (
            f"Error: out of memory ({error}). Reduce the threads, the draws or the model's size."
        )
        screen.err.print(message, style="red", soft_wrap=True)
        raise typer.Exit(1) from None
    except KeyboardInterrupt as error:
        screen.stop()
        message = "Stopped. Results that were already written are whole."
        if not hasattr(error, "__notes__"):
            message += " Run the same command to go on."
        screen.err.print(_with_notes(message, error), soft_wrap=True)
        INTERRUPTED.set()
        raise typer.Exit(1) from None
    finally:
        screen.stop()
