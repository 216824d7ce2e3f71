"""What the command shows while it works: plain lines, and on a terminal a bar."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from sealpop import progress


def set_up() -> None:
    """Our progress goes to standard error. Prefect's own log would only repeat it."""
    handler = _ToStandardError()
    for package in ("sealpop", "catalog", "flows"):
        logger = logging.getLogger(package)
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
        logger.propagate = False
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        progress.displays.append(_bar)
        handler.addFilter(lambda record: record.name != progress.__name__)
    if sys.argv[1:2] != ["serve"]:
        os.environ.setdefault("PREFECT_LOGGING_LEVEL", "CRITICAL")
    if not sys.warnoptions:  # what a user can act on is a check or an error, never a warning
        warnings.simplefilter("ignore")
        os.environ["PYTHONWARNINGS"] = "ignore"
    # Windows gives a pipe or a file its old code page, which lacks letters that names have.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


class _ToStandardError(logging.Handler):
    """Whatever that is just now: under a bar, it is a stream that writes above the bar."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


@contextmanager
def _bar(step: str, total: int, unit: str) -> Iterator[progress.Advance]:
    bars = _bars()
    task = bars.add_task(step, total=total, unit=unit)
    bars.start()
    try:
        yield partial(bars.advance, task)
    finally:
        if len(bars.tasks) == 1:
            bars.stop()
        bars.remove_task(task)


@cache
def _bars() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeRemainingColumn

    count = "{task.completed:,.0f} of {task.total:,.0f} {task.fields[unit]}"
    columns = "{task.description}", BarColumn(25), count, TimeRemainingColumn(compact=True), "left"
    return Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4)
