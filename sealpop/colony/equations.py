"""The colony model's linear predictors, written as a mixed model's formulas are.

Each is a sum of terms over units (one colony in one season) or over colonies. The same terms
build the PyMC graph and, afterwards, the draws of unsurveyed seasons.
"""

from typing import Any, NamedTuple

import numpy as np

from sealpop.colony.surveys import KNOT_SPACING, Programme
from sealpop.results import Array


class Term(NamedTuple):
    """`name[level] * times`. A parameter enters on its link scale: the log, if it is positive."""

    name: str
    level: Any = 0
    times: Any = 1.0


# Random effects: Normal(0, sd_<name>) along these dimensions.
EFFECTS = {
    "day_by_colony": "colony",
    "day_by_season": "season",
    "day_by_region_season": "region_season",
    "day_by_colony_season": "colony_season",
    "trend_by_region": "region",
    "trend_by_colony": "colony",
    "spread_by_colony": "colony",
    "spread_by_colony_season": "colony_season",
    "skew_by_colony": "colony",
    "moult_by_colony": "colony",
    "leaving_by_colony": "colony",
    "size_by_colony": "colony",
    "size_by_region_season": "region_season",
    "size_by_colony_period": "colony_period",
    "size_by_colony_season": "colony_season",
    "growth_by_region": "region",
    "growth_by_colony": "colony",
}


def unit_predictors(programme: Programme) -> dict[str, list[Term]]:
    """Over all units, surveyed or not. Log production is measured from `typical_size`."""
    colony, region, season = (programme.units[name].to_numpy(np.int64) for name in "crt")
    unit, region_season = np.arange(len(colony)), region_seasons(programme)
    years = season - (len(programme.seasons) - 1) / 2
    knot, past_knot = np.divmod(season, KNOT_SPACING)
    knot, past_knot = knot + colony * programme.n_knots, past_knot / KNOT_SPACING
    # Chance alone moves a colony of 100 pups about as much as a usual year effect does.
    smallness = np.sqrt(1 + 100 / (typical_size(programme) + 3))
    return {
        "mean_day": [
            Term("region_day", region),
            Term("day_by_colony", colony),
            Term("trend", 0, years),
            Term("trend_by_region", region, years),
            Term("trend_by_colony", colony, years),
            Term("day_by_season", season),
            Term("day_by_region_season", region_season),
            Term("day_by_colony_season", unit),
            *(Term("covariate_effect", k, x) for k, x in enumerate(programme.covariates.values.T)),
        ],
        "log_spread": [
            Term("birth_spread"),
            Term("spread_by_colony", colony),
            Term("spread_by_colony_season", unit),
        ],
        "log_production": [
            # Each region and season has a free level, so no prior smooths the regional totals.
            # It is sampled as pups *seen*, which the counts fix whatever the detection rate.
            Term("size_by_region_season", region_season),
            *(Term("detection", m, -x[region_season]) for m, x in enumerate(method_mix(programme))),
            Term("growth_by_region", region, years),
            # The colony's own path within its region.
            Term("size_by_colony", colony),
            Term("growth_by_colony", colony, years),
            Term("size_by_colony_period", knot, 1 - past_knot),
            Term("size_by_colony_period", knot + 1, past_knot),
            Term("size_by_colony_season", unit, smallness),
        ],
    }


def colony_predictors(programme: Programme) -> dict[str, list[Term]]:
    colony = np.arange(len(programme.colonies))
    return {
        "skew": [Term("skew"), Term("skew_by_colony", colony)],
        "log_moult_age": [Term("moult_age"), Term("moult_by_colony", colony)],
        "log_leaving_age": [Term("leaving_age"), Term("leaving_by_colony", colony)],
    }


def evaluate(terms: list[Term], linked: dict[str, Array]) -> Array:
    """A predictor from draws shaped (draw, level)."""
    parts = (linked[t.name][:, np.atleast_1d(t.level)] * np.float32(t.times) for t in terms)
    return np.asarray(sum(parts))


def region_seasons(programme: Programme) -> Array:
    units = programme.units
    return (units["r"] * len(programme.seasons) + units["t"]).to_numpy(np.int64)


def method_mix(programme: Programme) -> Array:
    """Each method's share of the surveys, shaped (method, region-season)."""
    surveys = programme.surveys
    mix = np.zeros((len(programme.methods), len(programme.regions) * len(programme.seasons)))
    np.add.at(mix, (surveys["m"], region_seasons(programme)[surveys["unit"]]), 1)
    return np.asarray(mix / mix.sum(axis=0).clip(1))


def peak_size(programme: Programme) -> Array:
    """A first guess at each surveyed unit's production, from its largest count."""
    peak = np.zeros(programme.n_surveyed)
    np.maximum.at(peak, programme.surveys["unit"], programme.counts.sum(axis=1))
    return 1.3 * peak + 1


def typical_size(programme: Programme) -> Array:
    """That guess averaged over a colony's seasons. It centres a prior that is otherwise vague."""
    colony = programme.units["c"].to_numpy()
    surveyed = colony[: programme.n_surveyed]
    return np.asarray((np.bincount(surveyed, peak_size(programme)) / np.bincount(surveyed))[colony])
