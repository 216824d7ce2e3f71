"""Linear predictors, written as a mixed model's formulas are.

The same terms build the PyMC graph and, afterwards, the draws of whatever is reported.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sealpop.results import Array


class Term(NamedTuple):
    """`name[level] * times`, or `times @ name` if that is a matrix.

    A parameter enters on its link scale: the log, if it is positive.
    """

    name: str
    level: Any = 0
    times: Any = 1.0


class Predictor(NamedTuple):
    offset: Array
    terms: list[Term]

    def matrices(self, sizes: dict[str, int]) -> list[tuple[str, sparse.csr_array]]:
        """Each term as a matrix. Levels past a variable's size are of units that it leaves out."""
        n, found = len(self.offset), []
        for name, level, times in self.terms:
            if not sparse.issparse(times):
                at, values = np.resize(level, n).astype(int), np.resize(times, n).astype(float)
                rows = np.flatnonzero((values != 0) & (at < sizes[name]))
                times = sparse.csr_array((values[rows], (rows, at[rows])), (n, sizes[name]))
            found.append((name, times))
        return found

    def evaluate(self, linked: dict[str, Array]) -> Array:
        """From draws shaped (draw, level)."""
        names, matrices = zip(
            *self.matrices({n: v.shape[1] for n, v in linked.items()}), strict=True
        )
        draws = np.hstack([linked[name] for name in names], dtype=np.float32)
        return np.asarray(
            draws @ sparse.hstack(matrices, "csr", np.float32).T + self.offset.astype(np.float32)
        )
