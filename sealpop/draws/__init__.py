"""Posterior draws: their intervals, and the share of them that is stored."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sealpop.draws import scratch

Array = NDArray[Any]
Variables = Mapping[str, tuple[Sequence[str], Array]]  # labels, and draws shaped (draw, label)
Z = 1.959964  # SDs to either end of a 95% interval
LIKELY = 0.975  # as when that interval leaves out zero
STORED_DRAWS = 1000


def interval(draws: Array) -> dict[str, Array]:
    """Mean and central 95% interval over the first axis."""
    flat = draws.reshape(len(draws), draws[0].size)
    below, share = np.divmod(np.array([0.025, 0.975]) * (len(draws) - 1), 1)
    at, ends = below.astype(int), np.empty((flat.shape[1], 2))
    for first in range(0, len(ends), 200):  # sorting a few at a time is quicker than np.quantile
        block = np.array(flat[:, first : first + 200].T, order="C")
        block.sort(axis=1)
        low, high = block[:, at].astype(float), block[:, np.minimum(at + 1, len(draws) - 1)]
        with np.errstate(invalid="ignore"):
            ends[first : first + 200] = np.where(
                np.isnan(block[:, -1:]), np.nan, low + share * (high - low)
            )
        scratch.release()
    lower, upper = ends.T.reshape(2, *draws.shape[1:])
    return {"estimate": draws.mean(axis=0, dtype=float), "lower": lower, "upper": upper}


def thinned(n_draws: int, most: int = STORED_DRAWS) -> Array:
    """Evenly spaced draws. Every table of one fit keeps the same ones, so they join on `draw`."""
    return np.linspace(0, n_draws - 1, min(most, n_draws)).astype(int)


def rows_of(draws: Array, which: Array | slice) -> Array:
    """`draws[which]`, a few at a time in case they lie in a file."""
    if isinstance(which, slice):
        return draws[which]
    rows = scratch.empty((len(which), *draws.shape[1:]), draws.dtype)
    for first in range(0, len(which), 200):
        rows[first : first + 200] = draws[which[first : first + 200]]
        scratch.release()
    return rows


def columns_of(draws: Array, which: Array) -> Array:
    """`draws[:, which]`, in the same way."""
    return scratch.by_rows(lambda rows: rows[:, which], draws)


def draws_table(labels: pd.DataFrame, **values: Array) -> pd.DataFrame:
    """Long form of arrays shaped (draw, row of `labels`), thinned for storage."""
    keep = thinned(len(next(iter(values.values()))))
    text = {name: "category" for name in labels if not pd.api.types.is_numeric_dtype(labels[name])}
    labels, columns = labels.astype(text), {}
    for name, column in labels.items():
        columns[name] = column.array.repeat(len(keep))
    columns["draw"] = np.tile(np.arange(len(keep), dtype=np.int32), len(labels))
    columns |= {name: rows_of(array, keep).T.ravel() for name, array in values.items()}
    return pd.DataFrame(columns, copy=False)
