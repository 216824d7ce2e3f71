"""A kernel as a PyTensor operation, so that it can stand in any PyMC model."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from sealpop.draws import Array
from sealpop.inference.autodiff.programs import Program, runner
from sealpop.inference.autodiff.recording import Affine, Recorder
from sealpop.inference.internals import chain_rule


class KernelOp(Op):
    """A vector of `size`, from `n_inputs` vectors and then any constants.

    `data` makes the kernel's data from those constants. With `terms`, the vector is a log density,
    term by term: `terms` gives its values, and the kernel only their sum and its gradient.
    """

    def __init__(
        self,
        kernel: str,
        n_inputs: int,
        size: int,
        data: Callable[..., tuple[Array, ...]],
        terms: Callable[..., Array] | None = None,
    ) -> None:
        self.kernel, self.n_inputs, self.size = kernel, n_inputs, size
        self.data, self.terms = data, terms
        self.on_tape = False  # see `fast`
        self._programs: dict[tuple[Any, ...], Program] = {}

    def __str__(self) -> str:
        return self.kernel

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(x) for x in inputs]
        return Apply(self, tensors, [pt.dvector(shape=(self.size,))])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        if self.on_tape:
            outputs[0][0] = self.run(inputs, np.zeros(self.size), False)[0][1:]
        else:
            outputs[0][0] = self.values(inputs)

    def values(self, inputs: Sequence[Array]) -> Array:
        """By the plain code that the fast is tested against."""
        assert self.terms
        return self.terms(*inputs)

    def fast(self) -> "KernelOp":
        """A twin whose values come from the tape. See `recorded` for what that does to terms."""
        twin = copy(self)
        twin.on_tape = True
        return twin

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[i < self.n_inputs] for i in range(len(node.inputs))]

    def _chain_rule(self, inputs: Any, outputs: Any, upstream: Any) -> list[Any]:
        slopes: Any = _Slopes(self)(*inputs, *upstream, return_list=True)
        return [*slopes, *(DisconnectedType()() for _ in inputs[self.n_inputs :])]

    def recorded(self, recorder: Recorder, inputs: list[Any]) -> Affine:
        """On a tape. Terms share their sum evenly there, so are good only for adding up."""
        if not self.terms:
            return recorder.kernel(inputs, self.size)
        return (recorder.kernel(inputs, 1) / self.size).broadcast((self.size,))

    def run(
        self, inputs: Sequence[Array], upstream: Array, with_gradient: bool = True
    ) -> tuple[Array, Array]:
        """Its product with `upstream`, and then its values; and that product's gradient."""
        arguments, constants = [*inputs[: self.n_inputs], upstream], inputs[self.n_inputs :]
        sizes = tuple(map(len, arguments))
        if (key := (sizes, *(x.tobytes() for x in constants))) not in self._programs:
            recorder = Recorder()
            *parts, weight = map(recorder.input, np.cumsum([0, *sizes]), zip(sizes))
            out = self.recorded(recorder, parts)
            tape = recorder.finished([(out * weight).sum((0,)), out])
            self._programs = {key: Program(tape, self.kernel, self.data(*constants))}
        return self._programs[key](np.concatenate(arguments, dtype=float), with_gradient)


setattr(KernelOp, chain_rule(), KernelOp._chain_rule)


def compile_kernel(kernel: str, data: tuple[Array, ...]) -> None:
    """For data of this kind, without a model to run it in."""
    recorder = Recorder()
    arguments = np.zeros(1), recorder.finished([recorder.input(0, (1,))]), data, True
    runner(kernel).compile(tuple(map(numba.typeof, arguments)))


class _Slopes(Op):
    def __init__(self, of: KernelOp) -> None:
        self.of = of

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(x) for x in inputs]
        return Apply(self, tensors, [x.type() for x in tensors[: self.of.n_inputs]])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        *arguments, upstream = inputs
        if self.of.terms and np.ptp(upstream) > 0:
            raise NotImplementedError("The terms of this log density cannot be given weights.")
        edges = np.cumsum([len(x) for x in arguments[: len(outputs)]])
        slopes = np.split(self.of.run(arguments, upstream)[1], edges)
        for cell, slope in zip(outputs, slopes, strict=False):
            cell[0] = slope.copy()
