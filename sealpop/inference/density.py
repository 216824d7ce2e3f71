"""A PyMC model's log density and gradient as machine code, compiled once per installation.

Models take all their data, priors and switches through `pm.Data`, with no fixed shapes. One
compiled function then serves every data set and every setting, and numba's disk cache keeps it.
On a cache hit the graph is never differentiated, rewritten or linked.
"""

import hashlib
import logging
import re
import sys
import threading
import types
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numba.extending import overload
from pytensor.graph.basic import Constant
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key, numba_typify
from pytensor.link.utils import fgraph_to_python

from sealpop.inference.kernel_op import KernelOp
from sealpop.results import Array

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Family:
    """Random effects about zero. Each has the scale `exp(intercept + slope * x[its own])`."""

    members: slice
    scales: Array  # for each member, the position of that variance parameter
    intercept: float
    slope: float
    tails: float | None = None  # degrees of freedom; None if they are normal


@dataclass(frozen=True)
class Problem:
    """A model whose free variables are scalars or vectors, with hints for the sampler."""

    model: pm.Model
    # Named stretches of the flat vector, where they are not simply the free variables.
    parts: dict[str, slice] = field(default_factory=dict)
    # Starting values on the unconstrained scale; zero where missing.
    start: dict[str, Any] = field(default_factory=dict)
    # Variance parameters. Their joint mode means little, so they are found by sampling.
    scales: tuple[str, ...] = ()
    families: list[Family] = field(default_factory=list)
    # Its ridges bend, so the curvature at the mode is a poor guide and short paths creep along.
    curved: bool = False


class Density:
    """Calls as `value, gradient = density(x)` on one flat unconstrained vector."""

    def __init__(self, build: Callable[[], Problem]) -> None:
        self._build = build
        with _LOCK:
            self.problem = build()
        model = self.problem.model
        dims = model.named_vars_to_dims
        sizes = [
            len(model.coords[dims[rv.name][0]] or ()) if rv.ndim else 1 for rv in model.free_RVs
        ]
        edges = np.concatenate([[0], np.cumsum(sizes)])
        whole = {rv.name: slice(*edges[i : i + 2]) for i, rv in enumerate(model.free_RVs)}
        self.slices = self.problem.parts or whole
        self.start = np.zeros(edges[-1])
        for name, value in self.problem.start.items():
            self.start[self.slices[name]] = value
        self._data = (edges, *(np.array(v.get_value(), order="C") for v in _shared(model)))
        with _LOCK:
            key = _fingerprint(model)
            if key not in _COMPILED:
                _COMPILED[key] = _cached_function(model, key)
            self._function = _COMPILED[key]
            self(self.start)

    def __call__(self, x: Array) -> tuple[float, Array]:
        value, gradient = self._function(x, self._data)
        return value, gradient

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process rebuilds the model and finds the machine code in its own cache.
        return Density, (self._build,)

    def unpack(self, draws: Array) -> dict[str, Array]:
        """Unconstrained draws by variable, each with a last axis even if it is a scalar."""
        return {name: draws[..., where] for name, where in self.slices.items()}


_LOCK = threading.RLock()  # PyTensor's configuration is global
_COMPILED: dict[str, Any] = {}


def _shared(model: pm.Model) -> list[Any]:
    lengths = [v for v in model.dim_lengths.values() if hasattr(v, "get_value")]
    return [*model.data_vars, *lengths]


def _fingerprint(model: pm.Model) -> str:
    """Changes with the graph, its constants, its kernels' source and the libraries."""
    digest = hashlib.sha256(f"{pm.__version__} {pytensor.__version__}".encode())
    modules = {__name__}
    variables = [*_shared(model), *ancestors([*model.basic_RVs, *model.potentials])]
    place = {variable: i for i, variable in enumerate(variables)}
    for variable in variables:
        digest.update(f"{variable.name} {variable.type}".encode())
        if isinstance(variable, Constant):
            data = variable.data
            digest.update(data.tobytes() if isinstance(data, np.ndarray) else repr(data).encode())
        elif node := variable.owner:
            digest.update(f"{node.op} {variable.index} {[place[x] for x in node.inputs]}".encode())
            modules.add((node.op.kernel if isinstance(node.op, KernelOp) else node.op).__module__)
    for _, source in sorted(_sources(modules).items()):
        digest.update(source.encode())
    return digest.hexdigest()[:16]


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


def _compile_graph(model: pm.Model) -> Any:
    log.info("Compiling the model. This happens once after installing, and can take a minute.")
    x, edges = pt.dvector("x"), pt.lvector("edges")
    shared = _shared(model)
    data = [variable.type(variable.name) for variable in shared]
    values = model.value_vars
    logp = pm.pytensorf.rewrite_pregrad(model.logp())
    slopes: Any = pytensor.grad(logp, values)
    gradient = pt.concatenate([slope.ravel() for slope in slopes])
    replace = dict(zip(shared, data, strict=True))
    for i, value in enumerate(values):
        piece = x[edges[i] : edges[i + 1]] if value.ndim else x[edges[i]]
        replace[value] = value.type.filter_variable(piece)
    outputs = clone_replace([logp, gradient], replace, rebuild_strict=False)
    flags = pytensor.config.change_flags(numba__cache=False, numba__fastmath=False)
    with flags, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about BLAS and a C compiler, neither of which is used
        function = pm.compile([x, edges, *data], outputs, mode="NUMBA", on_unused_input="ignore")
        seen: dict[Any, Any] = {}

        def convert(op: Any, node: Any, **options: Any) -> Any:
            # Equal operations share one function, so that numba compiles each only once.
            jitted, key = numba_funcify_and_cache_key(op, node=node, **options)
            kinds = tuple(variable.type for variable in (*node.inputs, *node.outputs))
            return jitted if key is None else seen.setdefault((key, kinds), jitted)

        return fgraph_to_python(function.maker.fgraph, convert, type_conversion_fn=numba_typify)


def _graph(*inputs: Any) -> Any:
    """Stands for the compiled graph in `_entry`."""


def _entry(x: Array, data: Any) -> Any:
    value, gradient = _graph(x, *data)
    return value.item(), gradient


def _cached_function(model: pm.Model, key: str) -> Any:
    """`_entry` under a name of its own, so that numba caches one copy for each model."""

    def graph(*inputs: Any) -> Any: ...

    @overload(graph, strict=False, jit_options={"forceinline": True})
    def _only_on_a_cache_miss(*inputs: Any) -> Any:
        return _compile_graph(model)

    entry = types.FunctionType(_entry.__code__, {"_graph": graph, "__name__": __name__})
    entry.__qualname__ = f"density_{key}"
    return numba.njit(cache=True, nogil=True)(entry)
