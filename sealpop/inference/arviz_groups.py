"""A fit as ArviZ expects it: posterior, prior, predictions of the data, and log-likelihood."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from sealpop.draws import STORED_DRAWS, Array, Variables, rows_of, scratch
from sealpop.inference.autodiff.programs import LARGEST
from sealpop.inference.evaluation import (
    Values,
    drawer,
    evaluate,
    evaluator,
    parameters_of,
    prior_draws,
)
from sealpop.inference.samplers.sampling import Draws
from sealpop.parallel import on_threads
from sealpop.settings import Settings

# For observations that depend on each other: the log density of each given the rest, from draws
# of their distribution's parameters.
LeftOut = Mapping[str, Callable[..., Array]]
Places = Mapping[str, pd.DataFrame]  # by variable: a row for each level, with its place and season
MOST_NUMBERS = 3_000_000  # beyond which draws are thinned, though not below STORED_DRAWS
AT_ONCE = 200_000  # numbers, to bound memory
PRIOR_DRAWS = 200
ALL = "observations"


def posterior_tree(
    model: pm.Model,
    draws: Draws,
    variables: Variables,
    settings: Settings,
    left_out: LeftOut | None = None,
    also: Sequence[str] = (),
    places: Places | None = None,
) -> xr.DataTree:
    """`variables` are stored beside the free ones, and the prior has these `also`. Those with
    `places` are stored again in the group `by_season`, along the columns of those.

    A quick fit has no log-likelihood or posterior predictions: it is too rough to be scored.
    """
    observed = {rv: np.asarray(model.rvs_to_values[rv].data) for rv in model.observed_RVs}
    stride = stored_stride(model, draws, variables, places or {})
    variables = {
        name: (levels, rows_of(x, draws.kept(stride))) for name, (levels, x) in variables.items()
    }
    draws, rng = draws.every(stride), np.random.default_rng([settings.seed, 11])
    free, chains = draws.values, draws.chains
    variables = {**labelled(model, free), **variables}

    prior = _possible(model, prior_draws(model, PRIOR_DRAWS, rng))
    named = evaluate(
        {name: model[name] for name in (*variables, *also) if name in model}, model, prior
    )
    labels = {name: levels for name, (levels, _) in variables.items()}
    labels |= {
        name: levels
        for name, (levels, _) in labelled(
            model, {rv.name: x[None] for rv, x in observed.items()}
        ).items()
    }
    scored = {} if settings.sampling.quick else observed
    densities = {
        rv.name: _densities(rv, x, model, free, left_out or {}) for rv, x in scored.items()
    }
    if len(densities) > 1:
        labels[ALL] = [f"{name} {label}" for name in densities for label in labels[name]]
        densities = {ALL: _joined(densities)}

    def with_all(values: Values) -> Values:
        """ArviZ scores one variable at a time, and wants it in each of three groups."""
        return values | {ALL: _joined(values)} if ALL in labels else values

    def predictions(of: Mapping[Any, Array], values: Values) -> Values:
        return {
            rv.name: _in_parts(drawer(rv, x.shape, model, values), values, x.size, rng)
            for rv, x in of.items()
        }

    with np.errstate(all="ignore"):  # a prior allows absurd values
        groups = {
            "posterior": _group({n: x for n, (_, x) in variables.items()}, labels, chains),
            "log_likelihood": _group(densities, labels, chains),
            "posterior_predictive": _group(with_all(predictions(scored, free)), labels, chains),
            "prior": _group(named, labels, 1),
            "prior_predictive": _group(predictions(observed, prior), labels, 1),
        }
    data = _group(with_all({rv.name: x[None] for rv, x in observed.items()}), labels, 1, exact=True)
    by_season = {name: _by(x, groups["posterior"][name]) for name, x in (places or {}).items()}
    groups["by_season"] = compressed(xr.Dataset(by_season))
    groups["observed_data"] = data.isel(chain=0, draw=0, drop=True) if observed else data
    stats = {name: (("chain", "draw"), x) for name, x in draws.stats.items()}
    groups["sample_stats"] = xr.Dataset(
        stats, {k: groups["posterior"][k] for k in ("chain", "draw")}
    )
    groups["posterior"].attrs = {
        "settings": settings.model_dump_json(),
        "thinned_by": draws.thinned_by,
    }
    return xr.DataTree.from_dict({name: group for name, group in groups.items() if group.data_vars})


def stored_stride(model: pm.Model, draws: Draws, variables: Variables, places: Places) -> int:
    """One draw in so many is stored."""
    stored = {**draws.values, **{name: x for name, (_, x) in variables.items()}}
    observed = sum(model.rvs_to_values[rv].data.size for rv in model.observed_RVs)
    numbers = sum(x[0].size for x in stored.values()) + 2 * observed
    numbers += sum(map(len, places.values()))
    return int(max(draws.stats["diverging"].size // max(MOST_NUMBERS // numbers, STORED_DRAWS), 1))


def compact(values: Array) -> Array:
    """Rounded to 1% of each draw, or a fiftieth of the SD if that is less, so as to compress."""
    flat = values.reshape(values.shape[0] * values.shape[1], values[0, 0].size)
    rounded = scratch.empty(flat.shape, np.float32)
    width = max(AT_ONCE // len(flat), 1)

    def round_from(first: int) -> None:
        block = flat[:, first : first + width].astype(np.float32)
        with np.errstate(all="ignore"):
            sd = block.std(axis=0, dtype=float).astype(np.float32)
            room = np.minimum(sd / 50, np.abs(block) / 100)
            step = np.ldexp(np.float32(0.5), np.frexp(room)[1])
            np.copyto(block, np.rint(block / step) * step, where=room > 0)
        rounded[:, first : first + width] = block
        scratch.release()

    on_threads(round_from, range(0, flat.shape[1], width))
    return rounded.reshape(values.shape)


def compressed(data: xr.Dataset) -> xr.Dataset:
    for variable in data.data_vars.values():
        if variable.size > 2000:
            level = 1 if variable.size > MOST_NUMBERS else 5  # a large one would take seconds
            variable.encoding = {"zlib": True, "complevel": level, "shuffle": True}
    return data


def prior_predictive_table(quantities: Mapping[str, tuple[Array, Any]]) -> pd.DataFrame:
    """`prior_predictive`, from each quantity's draws under the prior and what was found."""
    rows = [
        (name, *np.nanquantile(prior, [0.5, 0.025, 0.975]), float(np.nanmedian(fitted)))
        for name, (prior, fitted) in quantities.items()
        if np.isfinite(prior).any()
    ]
    return pd.DataFrame(rows, columns=["quantity", "estimate", "lower", "upper", "found"])


def labelled(model: pm.Model, values: Values) -> Variables:
    variables = {}
    for name, draws in values.items():
        dims = model.named_vars_to_dims.get(name, ())
        levels = [model.coords.get(dim) for dim in dims] or [None] * (draws.ndim - 1)
        labels = [""]
        for along, size in zip(levels, draws.shape[1:], strict=True):
            labels = [f"{a} {b}".strip() for a in labels for b in along or range(size)]
        variables[name] = labels, draws
    return variables


def _joined(values: Values) -> Array:
    return np.hstack([x.reshape(len(x), -1) for x in values.values()])


def _by(rows: pd.DataFrame, draws: xr.DataArray) -> xr.DataArray:
    """It is NaN where a place has no such season."""
    codes, labels = zip(*(pd.factorize(rows[name], sort=True) for name in rows), strict=True)
    values = np.full((*draws.shape[:2], *map(len, labels)), np.nan, np.float32)
    values[:, :, *codes] = draws.to_numpy()
    coords: dict[str, Any] = {"chain": draws["chain"], "draw": draws["draw"]}
    coords |= {name: np.asarray(x) for name, x in zip(rows, labels, strict=True)}
    return xr.DataArray(values, coords, list(coords))


def _possible(model: pm.Model, prior: Values) -> Values:
    """Less the draws that a potential rules out. Its weights are ignored, as PyMC ignores them."""
    limits = evaluate(
        {str(k): x.sum() for k, x in enumerate(model.potentials)}, model, prior, float
    )
    allowed = np.all([np.ones(PRIOR_DRAWS), *(x > -LARGEST for x in limits.values())], axis=0)
    return {name: x[allowed] for name, x in prior.items()} if allowed.any() else prior


def _densities(rv: Any, value: Array, model: pm.Model, free: Values, left_out: LeftOut) -> Array:
    if rv.name not in left_out:
        graph = {"": pm.logp(rv, value, warn_rvs=False)}
        if ((densities := evaluate(graph, model, free)[""]) > -LARGEST).all():
            return densities
        return evaluator(graph, model, free, np.float32, stabilised=True)(free)[""]
    parameters = parameters_of(rv, model, free)
    return _in_parts(lambda part, _: left_out[rv.name](*parameters(part)), free, value.size)


def _in_parts(
    function: Callable[[Values, Any], Array],
    values: Values,
    size: int,
    rng: np.random.Generator | None = None,
) -> Array:
    """Each part has random numbers of its own, so the answer is the same on any number of cores."""
    step = max(AT_ONCE // size, 1)
    starts = range(0, n := len(next(iter(values.values()))), step)
    generators = rng.spawn(len(starts)) if rng else [None] * len(starts)

    def part(k: int) -> Array:
        chunk = {name: x[starts[k] :][:step] for name, x in values.items()}
        return function(chunk, generators[k]).astype(np.float32)

    def fill(k: int) -> None:
        whole[starts[k] :][:step] = part(k)
        scratch.release()

    first = part(0)
    whole = scratch.empty((n, *first.shape[1:]), np.float32)
    whole[:step] = first
    on_threads(fill, range(1, len(starts)))
    return whole


def _group(
    values: Values, labels: Mapping[str, Sequence[str]], chains: int, exact: bool = False
) -> xr.Dataset:
    data, coords = {}, {"chain": np.arange(chains)}
    for name, draws in values.items():
        levels, dims = list(labels.get(name, ())), [f"{name}_level"]
        if draws[0].size == 1 and levels == [""]:
            draws, dims = draws.ravel(), []
        elif draws.ndim == 2 and draws.shape[1] == len(levels):
            coords[dims[0]] = np.array(levels, object)
        else:
            dims = [f"{name}_dim_{k}" for k in range(draws.ndim - 1)]
        draws = draws.reshape(chains, -1, *draws.shape[1:])
        data[name] = ("chain", "draw", *dims), draws if exact else compact(draws)
        coords["draw"] = np.arange(draws.shape[1])
    return compressed(xr.Dataset(data, coords))
