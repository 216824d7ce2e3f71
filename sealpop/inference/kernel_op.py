"""A numba log-likelihood with its own gradient, as a PyTensor operation."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch import numba_funcify

CHAIN_RULE = "pullback" if hasattr(Op, "pullback") else "L_op"  # PyTensor 3 renamed the method


class KernelOp(Op):
    """Wraps `kernel(*parameters, *data) -> (value, *one gradient for each parameter)`.

    Code that uses fastmath must be inlined all the way up. Otherwise a process that has just
    compiled it rounds differently from one that loads it, and a seed gives two sets of numbers.
    """

    __props__ = ("kernel", "n_parameters")

    def __init__(self, kernel: Callable[..., Any], n_parameters: int) -> None:
        self.kernel = kernel
        self.n_parameters = n_parameters

    def __str__(self) -> str:
        return f"KernelOp{{{self.kernel.__module__}.{self.kernel.__name__}}}"

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(x) for x in inputs]
        gradients = [x.type() for x in tensors[: self.n_parameters]]
        return Apply(self, tensors, [pt.dscalar(), *gradients])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        for cell, value in zip(outputs, self.kernel(*inputs), strict=True):
            cell[0] = np.asarray(value)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        rest = [False] * self.n_parameters
        return [[i < self.n_parameters, *rest] for i in range(len(node.inputs))]

    def _chain_rule(self, inputs: Any, outputs: Any, upstream: Any) -> list[Any]:
        data = [DisconnectedType()() for _ in inputs[self.n_parameters :]]
        return [upstream[0] * gradient for gradient in outputs[1:]] + data


setattr(KernelOp, CHAIN_RULE, KernelOp._chain_rule)


@numba_funcify.register(KernelOp)
def _to_numba(op: KernelOp, **_: Any) -> Callable[..., Any]:
    kernel = op.kernel

    @numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    def call(*inputs: Any) -> Any:
        out = kernel(*inputs)
        return (np.array(out[0]),) + out[1:]  # noqa: RUF005 (numba cannot unpack here)

    return call


def log_likelihood(kernel: Any, parameters: Sequence[Any], data: Sequence[Any]) -> Any:
    """The kernel's value as a node of the graph, differentiable in `parameters`."""
    return KernelOp(kernel, len(parameters)).make_node(*parameters, *data).outputs[0]
