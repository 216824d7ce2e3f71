"""From draws of the parameters to draws of what is reported, unsurveyed seasons included."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sealpop.colony import equations
from sealpop.colony.boundaries import class_weights, delays
from sealpop.colony.model import build_model, survey_data
from sealpop.colony.priors import parameters
from sealpop.colony.skewnormal import expected_shares
from sealpop.colony.surveys import Programme
from sealpop.inference.density import Density
from sealpop.inference.priors import unskew
from sealpop.inference.sampler import Draws
from sealpop.results import Array
from sealpop.settings import Settings

TRAITS = ("colony_skew", "colony_moult_age", "colony_leaving_age")

# Prior for the yearly step in a region's log production, used only across seasons in which none
# of it was surveyed. It counts for as much as four observed steps.
STEP_SD, STEP_WEIGHT = 0.1, 4


@dataclass(frozen=True)
class ColonyPosterior:
    """Arrays are shaped (draw, level); the last three run over all of the programme's units."""

    programme: Programme
    settings: Settings
    parameters: dict[str, Array]
    production: Array
    mean_day: Array
    spread: Array


def colony_density(
    programme: Programme, settings: Settings, left_out: tuple[int, ...] = ()
) -> Density:
    """The compiled model."""
    return Density(partial(build_model, programme, settings, left_out))


def derive(programme: Programme, settings: Settings, draws: Draws) -> ColonyPosterior:
    """Evaluate the equations at each draw. An unsurveyed unit gets new year effects."""
    rng = np.random.default_rng([settings.seed, 2])
    p, linked = dict(draws.values), dict(draws.values)
    for name, prior in parameters(programme, settings).items():
        linked[name], p[name] = prior.linked(p[name]).astype(np.float32), prior.value(p[name])
    shape = (len(p["trend"]), len(programme.units) - programme.n_surveyed)
    for name, dim in equations.EFFECTS.items():
        if dim == "colony_season":
            fresh = p[f"sd_{name}"] * rng.standard_normal(shape)
            linked[name] = np.hstack([p[name], fresh], dtype=np.float32)

    # A level is of pups seen where there were surveys, and of pups born where there were none.
    mix = equations.method_mix(programme)
    log_detection = linked["detection"] @ mix
    level = p["size_by_region_season"] - log_detection
    by_region = level.reshape(len(level), len(programme.regions), -1)
    for r, known in enumerate(mix.any(axis=0).reshape(by_region.shape[1:])):
        _bridge(by_region[:, r], known, rng)
    level = by_region.reshape(level.shape) + log_detection
    linked["size_by_region_season"] = level.astype(np.float32)

    formulas = equations.unit_predictors(programme) | equations.colony_predictors(programme)
    x = {name: equations.evaluate(terms, linked) for name, terms in formulas.items()}
    p["colony_skew"] = unskew(x["skew"], np)
    p["colony_moult_age"] = np.exp(x["log_moult_age"])
    p["colony_leaving_age"] = np.exp(x["log_leaving_age"])
    production = np.exp(x["log_production"]) * equations.typical_size(programme).astype(np.float32)
    return ColonyPosterior(
        programme, settings, p, production, x["mean_day"], np.exp(x["log_spread"])
    )


def _bridge(level: Array, known: Array, rng: np.random.Generator) -> None:
    """Fill seasons between surveyed ones with a random walk that is tied at both ends."""
    seasons = np.flatnonzero(known)
    gaps = np.diff(seasons)
    squares = (np.diff(level[:, seasons]) ** 2 / gaps).sum(axis=1) + STEP_WEIGHT * STEP_SD**2
    variance = squares / rng.chisquare(len(gaps) + STEP_WEIGHT, len(level))
    for first, gap in zip(seasons[:-1], gaps, strict=True):
        for t in range(first + 1, first + gap):
            left = first + gap - t + 1
            step = (level[:, first + gap] - level[:, t - 1]) / left
            noise = np.sqrt(variance * (1 - 1 / left)) * rng.standard_normal(len(level))
            level[:, t] = level[:, t - 1] + step + noise


def expectations(
    posterior: ColonyPosterior, which: Array, index: Array, day: Array
) -> tuple[Array, Array, Array]:
    """The first three arguments of `noise.moments`.

    `which` picks draws; `index` and `day` describe surveys, real or imagined.
    """
    programme, settings = posterior.programme, posterior.settings
    d, p = survey_data(programme, settings), posterior.parameters
    values = np.hstack([p[name][which] for name in parameters(programme, settings)])
    index, day = np.ascontiguousarray(index), day.astype(float)
    by_draw = [posterior.mean_day, posterior.spread, *(p[name] for name in TRAITS)]
    shares = np.empty((len(which), len(day), d["terms"].shape[2]))
    errors = np.empty((len(which), len(day), 3))
    for row, i in enumerate(which):
        mean_day, spread, skew, moult, leave = (array[i].astype(float) for array in by_draw)
        delay = delays(moult, leave, values[row], d["deaths"], float(d["leave_white"]))
        weights, by_protocol = class_weights(values[row], d["method_of"], d["terms"])
        errors[row] = by_protocol[index[:, 2]]
        shares[row] = expected_shares(
            mean_day, spread, skew, *delay, weights, d["needed"], d["table"], index, day
        )
    detection = p["detection"][which][:, d["method_of"][index[:, 2]]]
    return posterior.production[which][:, index[:, 0]] * detection, shares, errors
