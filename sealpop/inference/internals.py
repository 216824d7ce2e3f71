"""Every part of PyMC and PyTensor that we use and that they do not promise to keep.

tests/sealpop/inference/test_internals.py tries each by itself.
"""

from functools import cache
from typing import Any


def chain_rule() -> str:
    """The name of an operation's method for it, which PyTensor 3 changed."""
    from pytensor.graph.op import Op

    return "pullback" if hasattr(Op, "pullback") else "L_op"


def typical_value(variable: Any) -> Any:
    """As a graph. `Model.initial_point` gives the same, and takes seconds."""
    from pymc.distributions.distribution import support_point

    return support_point(variable)


def kind_of(op: Any) -> str:
    """An operation by its class's name; an elementwise one, by that of its scalar."""
    name = type(op).__name__
    return type(op.scalar_op).__name__ if name == "Elemwise" else name


@cache
def allow_long_sums() -> None:
    """Without a compiler PyTensor cannot add over 31 terms, and our log densities have more.

    This has it split such sums, after the rewrites that would join them again.
    """
    import pytensor.tensor as pt
    from pytensor.compile import optdb
    from pytensor.graph.rewriting.basic import in2out, node_rewriter

    def split(_: Any, node: Any) -> list[Any] | None:
        if (n := len(node.inputs)) < 32:
            return None
        return [pt.add(*(pt.add(*node.inputs[k :: n // 16]) for k in range(n // 16)))]

    rewrite = in2out(node_rewriter([pt.add])(split))
    optdb.register("sealpop_long_sums", rewrite, "fast_compile", "fast_run", position=49.4)
