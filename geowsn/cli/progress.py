"""Progress and messages on standard error, for a person or for a program."""

import contextlib
import json
import os
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geowsn._types import Progress


_PREFIXES = {"info": "", "warning": "Warning: ", "error": "Error: "}
_KEPT = "Each part is compiled when a job first needs it, and is kept."
_NOT_KEPT = "No folder can be written to keep the result; name one in NUMBA_CACHE_DIR."
_SECONDS_BETWEEN_LINES = 5


def for_a_program() -> bool:
    """Whether each message is wanted as a line of JSON."""
    return os.environ.get("GEOWSN_MESSAGES") == "json"


def say(message: str, kind: str = "info") -> None:
    """Write a line to standard error, above the progress bar if there is one."""
    as_json = json.dumps({"kind": kind, "text": message})
    _write(as_json if for_a_program() else _PREFIXES[kind] + message)


def _write(line: str) -> None:
    sys.stderr.write(line + "\n")
    sys.stderr.flush()


def _progress_lines() -> "Progress":
    """A callback that writes a line whenever the stage or the whole percentage changes."""
    last = None

    def report(stage: str, done: float) -> None:
        nonlocal last
        line = json.dumps({"kind": "progress", "text": stage, "done": round(float(done), 2)})
        if line != last:
            _write(last := line)

    return report


def _stage_lines() -> "Progress":
    """A callback that names each stage as it begins, and then its share done every few seconds."""
    last, said_at = None, 0.0

    def report(stage: str, done: float) -> None:
        nonlocal last, said_at
        if stage != last or time.monotonic() - said_at >= _SECONDS_BETWEEN_LINES:
            say(f"{stage}: {done:.0%}" if stage == last else stage)
            last, said_at = stage, time.monotonic()

    return report


@contextlib.contextmanager
def progress_bar() -> Iterator["Progress | None"]:
    """A progress callback that draws on a terminal, or writes lines if asked to; else None."""
    if for_a_program():
        yield _progress_lines()
        return
    if not sys.stderr.isatty():
        yield _stage_lines() if os.environ.get("GEOWSN_MESSAGES") == "stages" else None
        return
    from rich import console, progress

    columns = (*progress.Progress.get_default_columns()[:3], progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=1)
        yield lambda stage, done: bar.update(task, description=stage, completed=min(done, 0.999))


def announce_compiling() -> contextlib.AbstractContextManager[Any]:
    """Say so if kernels have to be compiled, and then every few seconds how far that has come.

    Which kernels a job needs is known only as it runs, so nothing is promised about the time.
    """
    from geowsn._compiled.watch import watch_compiling

    said_at: float | None = None

    def report(done: int, seconds: float, is_kept: bool) -> None:
        nonlocal said_at
        if said_at is None:
            said_at = 0.0
            say(f"Compiling for this machine. {_KEPT if is_kept else _NOT_KEPT}")
        elif seconds - said_at >= _SECONDS_BETWEEN_LINES:
            said_at = seconds
            say(f"Compiling part {done + 1}, after {seconds:.0f} s.")

    return watch_compiling(report)
