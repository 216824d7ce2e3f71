"""How far a long job has come: as lines in the log, unless someone draws it."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

log = logging.getLogger(__name__)
Advance = Callable[[int], None]
Display = Callable[[str, int, str], AbstractContextManager[Advance]]
SECONDS_A_LINE = 15


@contextmanager
def _as_lines(step: str, total: int, unit: str) -> Iterator[Advance]:
    began = said = time.monotonic()
    done, lock = 0, threading.Lock()

    def advance(more: int) -> None:
        nonlocal done, said
        with lock:
            done, now = done + more, time.monotonic()
            if now - said > SECONDS_A_LINE and 0 < done < total:
                said, left = now, (now - began) * (total - done) / done
                time_left = f"{left:.0f} s" if left < 100 else f"{left / 60:.0f} minutes"
                log.info("%s", f"{step}: {done:,} of {total:,} {unit}, about {time_left} left.")

    yield advance


_display: ContextVar[Display] = ContextVar("display", default=_as_lines)
_advance: ContextVar[Advance | None] = ContextVar("advance", default=None)


def show_with(display: Display) -> None:
    """From now on, each job is a block of `display(step, total, unit)`, which gives an advance."""
    _display.set(display)


@contextmanager
def counting(step: str, total: int, unit: str) -> Iterator[None]:
    """`advance` counts towards this total, in the block and in the threads that it spreads to."""
    with _display.get()(step, total, unit) as own:
        token = _advance.set(own)
        try:
            yield
        finally:
            _advance.reset(token)


def advance(done: int = 1) -> None:
    if own := _advance.get():
        own(done)
