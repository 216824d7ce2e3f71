"""Tapes that are ready to run. The loop is compiled once for each hand-written kernel."""

import hashlib
import logging
import re
import sys
import threading
import types
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np

from sealpop.inference import tape
from sealpop.results import Array

log = logging.getLogger(__name__)
Shape = tuple[int, ...]
NO_KERNEL = __name__
CHUNK = 256  # draws
LARGEST = 1e30  # so that single precision holds it
_LOCK = threading.Lock()
_RUNNERS: dict[str, Any] = {}


@dataclass(frozen=True)
class Program:
    """A tape, and its kernel: a module with a `forward` and a `backward` as `tape` describes.

    A kernel that uses fastmath must be inlined all the way up. Otherwise a process that has just
    compiled it rounds differently from one that loads it, and a seed gives two sets of numbers.
    """

    tape: tape.Tape
    kernel: str = NO_KERNEL
    data: tuple[Array, ...] = ()

    def __call__(self, x: Array, with_gradient: bool = True) -> tuple[Array, Array]:
        """The outputs end to end, and the gradient of the first."""
        run = _RUNNERS.get(self.kernel) or self._loaded(x)
        found: tuple[Array, Array] = run(x, self.tape, self.data, with_gradient)
        return found

    def _loaded(self, x: Array) -> Callable[..., Any]:
        with _LOCK:
            if self.kernel not in _RUNNERS:
                run = _runner(self.kernel)
                notice = threading.Timer(3, log.info, ["Compiling, as once after installing."])
                notice.start()
                try:
                    run(x, self.tape, self.data, False)
                finally:
                    notice.cancel()
                _RUNNERS[self.kernel] = run
        found: Callable[..., Any] = _RUNNERS[self.kernel]
        return found


@dataclass(frozen=True)
class Function:
    """A program, and the shapes of its outputs."""

    program: Callable[..., tuple[Array, Array]]
    shapes: list[Shape]

    def each(self, inputs: list[Array], n: int, dtype: Any) -> list[Array]:
        """The outputs for each of `n` draws of the inputs."""
        edges = np.cumsum([0, *(np.prod(shape, dtype=int) for shape in self.shapes)])
        found = np.empty((n, edges[-1]), dtype)
        for first in range(0, n if edges[-1] else 0, CHUNK):
            rows = found[first : first + CHUNK]
            flat = [x[first : first + CHUNK].reshape(len(rows), -1) for x in inputs if x.size]
            points = np.ascontiguousarray(np.hstack([rows[:, :0], *flat], dtype=float))
            if isinstance(self.program, Program) and self.program.kernel == NO_KERNEL:
                values = tape.run_each(self.program.tape, points)
            else:
                values = np.array([self.program(x, False)[0] for x in points])
            rows[:] = values.clip(-LARGEST, LARGEST)
        return [
            found[:, edges[i] : edges[i + 1]].reshape(n, *shape)
            for i, shape in enumerate(self.shapes)
        ]


@tape.inlined
def forward(inputs: Any, data: Any) -> tuple[Array, int]:
    return np.zeros(0), 0


@tape.inlined
def backward(inputs: Any, data: Any, kept: int, upstream: Array) -> Any:
    return inputs


def _runner(kernel: str) -> Any:
    """`tape.run` under a name that changes with the kernel's source, for numba's cache."""
    module = import_module(kernel)
    names = vars(tape) | {"_forward": module.forward, "_backward": module.backward}
    run = types.FunctionType(tape.run.__code__, names)
    source = "".join(text for _, text in sorted(_sources({kernel}).items()))
    run.__qualname__ = f"run_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    return numba.njit(cache=True, nogil=True)(run)


def _sources(modules: set[str]) -> dict[str, str]:
    """Those of these modules that are ours, and all of ours that they import."""
    found: dict[str, str] = {}
    while modules := {
        m for m in modules - set(found) if m in sys.modules and m.startswith("sealpop.")
    }:
        found |= {m: Path(str(sys.modules[m].__file__)).read_text("utf-8") for m in modules}
        lines = re.findall(r"^from (\S+) import (\([^)]*|.*)", "".join(found.values()), re.M)
        modules = {m for m, _ in lines} | {
            f"{m}.{n}" for m, own in lines for n in re.findall(r"\w+", own)
        }
    return found
