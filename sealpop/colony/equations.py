"""The colony model's linear predictors, over units (one colony in one season) or colonies."""

import numpy as np
import pandas as pd

from sealpop.colony import paths, shifts
from sealpop.colony.figures import peak_share
from sealpop.colony.surveys import Programme
from sealpop.colony.terms import Predictor, Term
from sealpop.results import Array
from sealpop.settings import Settings

TIMING = ("mean_day", "log_spread", "skew")
# The mean of this many birth days moves by chance about as much as a usual year effect moves it.
FEW_BIRTHS = 50
# Random effects: Normal(0, sd_<name>) along these dimensions.
EFFECTS = {
    "day_by_colony": "colony",
    "day_by_place": "place",
    "day_by_season": "season",
    "day_by_region_season": "region_season",
    "day_by_colony_season": "surveyed_unit",
    "trend_by_region": "region",
    "trend_by_colony": "colony",
    "spread_by_colony": "colony",
    "spread_by_season": "season",
    "spread_by_region_season": "region_season",
    "spread_by_colony_season": "surveyed_unit",
    "spread_trend_by_region": "region",
    "spread_trend_by_colony": "colony",
    "skew_by_colony": "colony",
    "skew_by_season": "season",
    "moult_by_colony": "colony",
    "leaving_by_colony": "colony",
    "size_by_colony": "colony",
    "size_by_region_season": "region_season",
    "size_by_colony_season": "recorded_unit",
    "growth_by_region": "region",
}
# These have Student's t tails, so that one colony's boom or collapse is its own. The SD of the
# bends is each colony's own as well.
HEAVY_EFFECTS = {"growth_by_colony": "colony", "size_by_colony_period": "colony_bend"}
HEAVY_EFFECTS |= {name: name for name in shifts.SHIFTS}


def smooth_timing(programme: Programme, rows: pd.DataFrame) -> dict[str, Predictor]:
    """The birth curve less year effects, for rows with a colony `c`, region `r` and season `t`."""
    colony, region, season = (rows[name].to_numpy(np.int64) for name in "crt")
    years, cline = season - np.mean(programme.dated_span), programme.cline
    mean_day = [
        # Where a colony is.
        Term("region_day", region),
        *(Term("cline", k, x[colony]) for k, x in enumerate(cline.position.T)),
        Term("day_by_place", times=cline.nearness[colony]),
        Term("day_by_colony", colony),
        # How that moves over the seasons.
        Term("trend", 0, years),
        Term("trend_by_region", region, years),
        Term("trend_by_colony", colony, years),
        *shifts.terms("mean_day", programme, rows),
    ]
    log_spread = [
        Term("birth_spread"),
        Term("spread_by_colony", colony),
        Term("spread_trend", 0, years),
        Term("spread_trend_by_region", region, years),
        Term("spread_trend_by_colony", colony, years),
        *shifts.terms("log_spread", programme, rows),
    ]
    skew = [Term("skew"), Term("skew_by_colony", colony), Term("skew_trend", 0, years)]
    terms = zip(TIMING, (mean_day, log_spread, skew), strict=True)
    return {name: Predictor(np.zeros(len(rows)), own) for name, own in terms}


def smooth_size(programme: Programme, rows: pd.DataFrame) -> Predictor:
    """The same for size: a drift that the region shares, and the colony's own drift and bends."""
    units, colony = programme.units, rows["c"].to_numpy(np.int64)
    from_anchor, typical = rows["t"] - paths.anchors(units)[colony], _typical_pups(units)[colony]
    terms = [
        Term("size_by_colony", colony, paths.per_log(typical + 2)),
        Term("growth_by_region", rows["r"], from_anchor),
        Term("growth_by_colony", colony, from_anchor),
        Term("size_by_colony_period", times=paths.walk(units, rows)),
    ]
    return Predictor(paths.size_of(typical), terms)


def unit_predictors(programme: Programme) -> dict[str, Predictor]:
    """Over all units, surveyed or not. Production is `paths.pups_of(size) / exp(log_seen)`."""
    units = programme.units
    colony, region, season = (units[name].to_numpy(np.int64) for name in "crt")
    unit, region_season = np.arange(len(units)), region * len(programme.seasons) + season
    year_effects = {
        "mean_day": [
            Term("day_by_season", season),
            Term("day_by_region_season", region_season),
            Term("day_by_colony_season", unit, day_wobble(units)),
            *(
                Term("covariate_effect", k, x.anomaly[colony, season])
                for k, x in enumerate(programme.covariates)
            ),
        ],
        "log_spread": [
            Term("spread_by_season", season),
            Term("spread_by_region_season", region_season),
            Term("spread_by_colony_season", unit),
        ],
        "skew": [Term("skew_by_season", season)],
        "size": [Term("size_by_region_season", region_season), Term("size_by_colony_season", unit)],
    }
    smooth = smooth_timing(programme, units) | {"size": smooth_size(programme, units)}
    found = {n: Predictor(own.offset, own.terms + year_effects[n]) for n, own in smooth.items()}
    return found | {"log_seen": log_seen(programme, colony)}


def log_seen(programme: Programme, colony: Array) -> Predictor:
    """Size is of pups *seen*, which the counts fix whatever the detection rate."""
    terms = [Term("detection", m, x[colony]) for m, x in enumerate(_method_mix(programme))]
    return Predictor(np.zeros(len(colony)), terms)


def colony_predictors(programme: Programme) -> dict[str, Predictor]:
    colony, nothing = np.arange(len(programme.colonies)), np.zeros(len(programme.colonies))
    return {
        name: Predictor(nothing, [Term(shared), Term(own, colony)])
        for name, shared, own in (
            ("colony_skew", "skew", "skew_by_colony"),
            ("log_moult_age", "moult_age", "moult_by_colony"),
            ("log_leaving_age", "leaving_age", "leaving_by_colony"),
        )
    }


def figure_share(programme: Programme, settings: Settings, figures: pd.DataFrame) -> Predictor:
    """The log of the share of production that each figure stands for: all, or a peak count's."""
    counted, share = (figures["kind"] == "count").to_numpy(float), peak_share(settings)
    colony, species = programme.units["c"].to_numpy()[figures["unit"]], settings.species
    usual = share.by_spread * np.log(species.birth_spread.mean)
    usual += share.by_leaving * np.log(species.leaving_age.mean)
    terms = [
        Term("count_detection", 0, counted),
        Term("birth_spread", 0, counted * share.by_spread),
        Term("spread_by_colony", colony, counted * share.by_spread),
        Term("leaving_age", 0, counted * share.by_leaving),
        Term("leaving_by_colony", colony, counted * share.by_leaving),
    ]
    return Predictor(counted * (share.mean - usual), terms)


def day_wobble(units: pd.DataFrame) -> Array:
    """How many times a large colony's year effect each unit's is, going by its rough size."""
    in_order = units.sort_values("t").groupby("c")["size"]
    pups = in_order.transform(lambda own: own.interpolate(limit_direction="both")).sort_index()
    return np.sqrt(1 + FEW_BIRTHS / (pups.to_numpy() + 2))


def _method_mix(programme: Programme) -> Array:
    """Each method's share of a colony's records, shaped (method, colony)."""
    mix = np.zeros((len(programme.methods), len(programme.colonies)))
    np.add.at(mix, (programme.surveys["m"].to_numpy(np.int64), programme.index[:, 1]), 1)
    units = programme.units
    surveyed = (units["surveys"] > 0).groupby(units["c"]).sum() / units.groupby("c")["size"].count()
    return np.asarray(mix / mix.sum(axis=0).clip(1) * surveyed.to_numpy())


def _typical_pups(units: pd.DataFrame) -> Array:
    """Each colony's rough production near its anchor. It centres an otherwise vague prior."""
    distance = (units["t"] - paths.anchors(units)[units["c"]]).abs().where(units["size"].notna())
    nearest = distance.groupby(units["c"]).rank(method="first") <= 3
    return np.asarray(units["size"].where(nearest).groupby(units["c"]).median())
