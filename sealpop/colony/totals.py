"""Regional totals and trends in production, summed within each draw."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sealpop.colony.posterior import ColonyPosterior
from sealpop.results import Array, interval


def regional_totals(posterior: ColonyPosterior) -> tuple[pd.DataFrame, Array]:
    """A table of regions and seasons, and the draws of its rows."""
    units, production = posterior.programme.units, posterior.production
    imputed = production.mean(axis=0) * (units["surveys"] == 0).to_numpy()
    rows, totals = [], []
    for (region, season), members in sorted(units.groupby(["region", "season"]).indices.items()):
        totals.append(production[:, members].sum(axis=1))
        share = min(imputed[members].sum() / production[:, members].mean(axis=0).sum(), 1)
        rows.append({"region": region, "season": season, "share_imputed": share})
    draws = np.column_stack(totals)
    return pd.DataFrame(rows).assign(**interval(draws)), draws


def production_trends(posterior: ColonyPosterior) -> tuple[pd.DataFrame, Array]:
    """Percent a year: the least-squares slope of each draw's log production over the span."""
    units, span = posterior.programme.units, posterior.settings.colony.trend_span
    units = units[units["season"].between(*span)] if span else units
    rows, rates = [], []
    for level, name, group in _groups(units):
        by_season = group.groupby("season").groups
        if group.loc[group["surveys"] > 0, "season"].nunique() < 2:
            continue
        seasons = np.array(list(by_season))
        totals = [posterior.production[:, members].sum(axis=1) for members in by_season.values()]
        slope = np.polyfit(seasons - seasons.mean(), np.log(np.array(totals, float)), 1)[0]
        rates.append(100 * np.expm1(slope))
        rows.append((level, name, seasons.min(), seasons.max()))
    draws = np.array(rates).reshape(len(rows), len(posterior.production)).T
    table = pd.DataFrame(rows, columns=["level", "name", "first_season", "last_season"])
    return table.assign(**interval(draws), p_decline=(draws < 0).mean(axis=0)), draws


def _groups(units: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    # A region whose surveys began later must not read as growth of the whole.
    in_every_region = units.groupby("season")["region"].transform("nunique")
    yield "overall", "overall", units[in_every_region == units["region"].nunique()]
    for level in ("region", "colony"):
        for name, group in units.groupby(level):
            yield level, str(name), group
