"""Draws of each colony's coming seasons before any of their counts: what a forecast starts from.

The last season is among them, drawn afresh from the one before, so that a forecast of it does not
use its counts twice.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sealpop.colony.kernels.waves import WEANED
from sealpop.colony.posterior import ColonyPosterior
from sealpop.colony.process import dimensions, shifts, trajectory
from sealpop.colony.process.equations import EFFECTS, has_heavy_tails, smooth_size, smooth_timing
from sealpop.colony.process.priors import AGES
from sealpop.draws import Array, rows_of
from sealpop.inference.arviz_groups import compact
from sealpop.inference.evaluation import evaluate
from sealpop.inference.variables import ModelVariables

TIMING = ("mean_day", "log_spread", "skew", "log_moult_age", "log_leaving_age")
AHEAD = 3  # seasons after the last


def coming_seasons(posterior: ColonyPosterior, chains: int, draws: Array) -> xr.Dataset:
    """From these draws of each chain. A colony that is gone, or has no past, is NaN."""
    programme, sites = posterior.programme, posterior.programme.colonies
    length = len(posterior.production) // chains
    which = (length * np.arange(chains)[:, None] + draws).ravel()
    rng, last = np.random.default_rng([posterior.settings.seed, 9]), len(programme.seasons) - 1
    drawn = [_season(posterior, which, t, rng) for t in range(last, last + AHEAD + 1)]

    def by_chain(values: Array) -> Array:
        return compact(values.reshape(chains, -1, *values.shape[1:]))

    data = {
        name: (
            ("chain", "draw", "season", "colony"),
            by_chain(np.stack([s[name] for s in drawn], 1)),
        )
        for name in drawn[0]
    }
    lasting = _lasting(posterior, which)
    traits = {
        name: (("chain", "draw", "colony"), by_chain(trait)) for name, trait in lasting.items()
    }
    coords: dict[str, Any] = {
        "chain": np.arange(chains),
        "draw": draws,
        "season": programme.seasons[-1] + np.arange(AHEAD + 1),
        "colony": sites["colony"].to_numpy(object),
    }
    units = programme.units.assign(pups=posterior.born.mean(axis=0)).sort_values("t")
    previous = np.array(
        [
            units[units["t"] < t]
            .groupby("c")["pups"]
            .last()
            .reindex(sites.index)
            .where(np.isfinite(coming["size"][0]))
            for t, coming in enumerate(drawn, last)
        ]
    )
    coords |= {
        "region": ("colony", sites["region"].to_numpy(object)),
        "previous": (("season", "colony"), previous),
    }
    return xr.Dataset({**data, **traits}, coords, {"earlier_seasons": last})


def _lasting(posterior: ColonyPosterior, which: Array) -> dict[str, Array]:
    """What stays as it last was, by colony. See `forecast.season_draws`."""
    programme, p = posterior.programme, posterior.parameters
    log_seen, drift, waves = posterior.evaluated(which, "log_seen", "log_seen_drift", "waves")
    last = programme.units.sort_values("t").drop_duplicates("c", keep="last").sort_values("c").index
    lasting = {
        "log_seen": log_seen,
        "log_unseen": -drift[..., -1] - np.log1p(-p["unseen_loss"][which]),
        "weaners": waves[:, WEANED][..., last].sum(axis=1),
    }
    if programme.late_wave:
        share, gap = posterior.evaluated(which, "colony_late_share", "colony_late_gap")
        wider = np.broadcast_to(p["late_spread"][which], gap.shape)
        lasting |= {"late_share": share, "late_gap": gap, "late_spread": wider}
    return lasting


def _season(
    posterior: ColonyPosterior, which: Array, t: int, rng: np.random.Generator
) -> dict[str, Array]:
    programme, units, n = posterior.programme, posterior.programme.units, len(which)
    p, known = (  # the units' own year effects are large, and are drawn afresh
        {name: rows_of(x, which) for name, x in values.items() if EFFECTS.get(name) != "unit"}
        for values in (posterior.parameters, posterior.free)
    )
    rows = programme.colonies.reset_index(names="c").assign(t=t)
    colony = rows["c"].to_numpy()
    region = rows["r"].to_numpy()
    everywhere = np.zeros(len(rows), int)

    def fresh(name: str, group: Array, felt: Array | None = None) -> Array:
        """New year effects; or new shifts, each felt as much as its column of `felt` says."""
        shape = n, group.max() + 1
        if felt is None and has_heavy_tails(name, posterior.settings):
            z = rng.standard_t(trajectory.TAILS, shape)[:, group]
        elif felt is None:
            z = rng.standard_normal(shape)[:, group]
        else:
            z = (rng.standard_t(trajectory.TAILS, (*shape, felt.shape[1]))[:, group] * felt).sum(
                axis=2
            )
        return np.asarray(z * p[f"sd_{name}"])

    # Whatever would act from this season on is forgotten, and drawn again.
    added = {name: np.zeros((n, len(rows))) for name in (*TIMING, "size")}
    for name, shift in shifts.SHIFTS.items():
        if n_groups := len(shifts.groups(shift, programme)):
            fitted, until = shifts.knots(shift, programme), min(t - 1, programme.dated_span[1])
            group, now = shifts.group_of(shift, rows), np.array([t])
            by_group = p[name].reshape(n, n_groups, len(fitted))
            forgotten = by_group @ (shifts.onward(shift, fitted, now)[0] * (fitted >= until))
            coming = shifts.knots(shift, programme, ahead=t - programme.dated_span[1])
            felt = shifts.onward(shift, coming[coming >= until], now)
            added[shift.measure] += fresh(name, group, felt) - forgotten[:, group]
    bends, ends = "size_by_colony_period", units.groupby("c")["t"].max().to_numpy()
    known[bends] = p[bends] * (trajectory.bends(units)["t"].to_numpy() < t)
    since = t - np.minimum(ends, t - 1)
    steps = np.arange(1, min(since.max(), 10 * AHEAD) + 1)
    added["size"] += fresh(bends, colony, trajectory.felt_after(steps) * (steps <= since[:, None]))

    past = units[(units["t"] < t) & units["size"].notna()].sort_values("t")
    pups = past.groupby("c")["size"].last().reindex(colony)
    wobble = dimensions.day_wobble(pd.DataFrame({"c": colony, "t": t, "size": pups.to_numpy()}))
    for measure, prefix in (("mean_day", "day"), ("log_spread", "spread")):
        added[measure] += fresh(f"{prefix}_by_season", everywhere) + fresh(
            f"{prefix}_by_region_season", region
        )
        added[measure] += fresh(f"{prefix}_by_colony_season", colony) * (
            wobble if prefix == "day" else 1
        )
    added["skew"] += fresh("skew_by_season", everywhere)
    for age in AGES:
        added[f"log_{age}_age"] += fresh(f"{age}_by_season", everywhere)
    added["size"] += fresh("size_by_region_season", region) + fresh("size_by_colony_season", colony)
    like = rng.integers(programme.dated_span[0], programme.dated_span[1] + 1, n)
    for k, covariate in enumerate(programme.covariates):  # as in a past season, taken at random
        added["mean_day"] += p["covariate_effect"][:, [k]] * covariate.anomaly[:, like].T

    with posterior.model:
        timing = smooth_timing(ModelVariables(), programme, np.array([t]))
        smooth = {name: timing[f"smooth_{name}"] for name in TIMING}
        smooth["size"] = smooth_size(ModelVariables(), programme, rows)
    lives = (ends == pd.Series(ends).groupby(region).transform("max")) & pups.notna().to_numpy()
    return {
        name: np.where(lives, at_draws.reshape(n, -1) + added[name], np.nan)
        for name, at_draws in evaluate(smooth, posterior.model, known).items()
    }
