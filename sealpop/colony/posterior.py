"""From draws of the parameters to draws of what is reported, unsurveyed seasons included."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from sealpop.colony import equations, noise, paths
from sealpop.colony.boundaries import class_weights, delays
from sealpop.colony.model import build_model
from sealpop.colony.priors import parameters
from sealpop.colony.skewnormal import expected_shares
from sealpop.colony.survey_data import SECTION_ERROR, storm_exposure, survey_data
from sealpop.colony.surveys import Programme
from sealpop.inference.density import Density
from sealpop.inference.priors import unskew
from sealpop.results import Array
from sealpop.settings import Settings

TRAITS = ("colony_skew", "colony_moult_age", "colony_leaving_age")


@dataclass(frozen=True)
class ColonyPosterior:
    """Arrays are shaped (draw, level). Four run over all of the programme's units."""

    programme: Programme
    settings: Settings
    parameters: dict[str, Array]
    linked: dict[str, Array]  # the same on the scales on which they add up
    production: Array
    mean_day: Array
    spread: Array
    skew: Array
    figure_share: Array  # of production, that each colony total stands for

    @cached_property
    def born(self) -> Array:
        """Production in whole pups, so that an interval can hold none, or exactly one."""
        return np.asarray(np.rint(self.production))

    @cached_property
    def data(self) -> dict[str, Array]:
        return survey_data(self.programme, self.settings)

    def values(self, which: Array) -> Array:
        """The parameters of these draws, laid out as `boundaries` reads them."""
        names = parameters(self.programme, self.settings)
        return np.hstack([self.parameters[name][which] for name in names], dtype=float)

    def stages(self, draw: int, values: Array) -> tuple[Array, Array, Array]:
        """One draw's delays, as means and variances, and its class weights."""
        d = self.data
        moult, leave = (self.parameters[name][draw].astype(float) for name in TRAITS[1:])
        delay = delays(moult, leave, values, d["deaths"], float(d["leave_white"]))
        return *delay, class_weights(values, d["method_of"], d["terms"])


def colony_density(programme: Programme, settings: Settings) -> Density:
    """The compiled model."""
    return Density(partial(build_model, programme, settings))


def derive(programme: Programme, settings: Settings, draws: dict[str, Array]) -> ColonyPosterior:
    """Evaluate the equations at each draw. A unit with no data gets new year effects."""
    rng = np.random.default_rng([settings.seed, 2])
    p, linked = dict(draws), dict(draws)
    for name, prior in parameters(programme, settings).items():
        linked[name], p[name] = prior.linked(p[name]).astype(np.float32), prior.value(p[name])
    for name, dim in equations.EFFECTS.items():
        if dim.endswith("_unit"):
            shape = (len(p[name]), len(programme.units) - p[name].shape[1])
            fresh = p[f"sd_{name}"] * rng.standard_normal(shape)
            linked[name] = np.hstack([p[name], fresh], dtype=np.float32)

    formulas = equations.unit_predictors(programme) | equations.colony_predictors(programme)
    formulas["share"] = equations.figure_share(programme, settings, programme.figures)
    x = {name: predictor.evaluate(linked) for name, predictor in formulas.items()}
    p["colony_skew"] = unskew(x["colony_skew"], np)
    p["colony_moult_age"] = np.exp(x["log_moult_age"])
    p["colony_leaving_age"] = np.exp(x["log_leaving_age"])
    production = paths.pups_of(x["size"].clip(max=30)) / np.exp(x["log_seen"])
    curve = x["mean_day"], np.exp(x["log_spread"]), unskew(x["skew"], np)
    return ColonyPosterior(programme, settings, p, linked, production, *curve, np.exp(x["share"]))


def expectations(
    posterior: ColonyPosterior, which: Array, index: Array, day: Array
) -> tuple[Array, Array, Array]:
    """The first three arguments of `noise.moments`, for whole colonies in seasons with no storm.

    `which` picks draws; `index` and `day` describe surveys, real or imagined.
    """
    d, p, values = posterior.data, posterior.parameters, posterior.values(which)
    index, day = np.ascontiguousarray(index), day.astype(float)
    shares = np.empty((len(which), len(day), d["terms"].shape[2]))
    for row, i in enumerate(which):
        curve = (a[i].astype(float) for a in (posterior.mean_day, posterior.spread, posterior.skew))
        stages = posterior.stages(i, values[row])
        shares[row] = expected_shares(*curve, *stages, d["needed"], d["table"], index, day)
    detection = p["detection"][which][:, d["method_of"][index[:, 2]]]
    detectable = posterior.production[which][:, index[:, 0]] * detection
    return detectable, shares, values[:, d["error_at"][index[:, 2]]]


def survey_expectations(
    posterior: ColonyPosterior, which: Array, surveys: Array, storms: bool = True
) -> tuple[Array, Array, Array]:
    """The same for the programme's own surveys, with their missing sections and storms."""
    programme, p = posterior.programme, posterior.parameters
    day, covered = (programme.surveys[n].to_numpy(float)[surveys] for n in ("day", "covered"))
    detectable, shares, errors = expectations(posterior, which, programme.index[surveys], day)
    total_error = errors[..., noise.TOTAL_ERROR]
    errors[..., noise.TOTAL_ERROR] = np.hypot(total_error, SECTION_ERROR * (1 - covered))
    if storms and programme.storms:
        loss, late = p["storm_loss"][which], p["storm_lateness"][which]
        lost = np.hstack([loss * (1 - late), loss * late]) @ storm_exposure(programme, surveys).T
        shares *= 1 - lost.reshape(len(which), -1, len(surveys)).swapaxes(1, 2)
    return detectable * covered, shares, errors
