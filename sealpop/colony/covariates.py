"""Covariates of mean birth day, matched to colony-seasons."""

import numpy as np
import pandas as pd

from sealpop.errors import InputError
from sealpop.names import name_key
from sealpop.results import Array, Check


def covariate_matrix(
    covariates: pd.DataFrame | None, units: pd.DataFrame, wanted: list[str] | None
) -> tuple[pd.DataFrame, Array, list[Check]]:
    """Standardised values for each unit, their SDs, and warnings.

    A colony's own value beats its region's, which beats one for everywhere. Values are centred
    within each colony, so an effect describes warm years and not warm places.
    """
    known = [] if covariates is None else sorted(set(covariates["name"]))
    spelling = {name_key(name): name for name in known}
    if unknown := [name for name in wanted or [] if name_key(name) not in spelling]:
        raise InputError(
            f'colony.covariates names "{unknown[0]}", which the covariates table does not hold. '
            f"It has: {', '.join(known) or 'nothing'}."
        )
    columns, sds, notes = {}, [], []
    for name in known if wanted is None else [spelling[name_key(name)] for name in wanted]:
        assert covariates is not None
        values = _matched(covariates[covariates["name"] == name], units)
        anomaly = values - values.groupby(units["colony"]).transform("mean")
        gaps = int(values[units["surveys"] > 0].isna().sum())
        if not anomaly.std() > 1e-12:
            advice = f"{name} does not vary between the surveyed seasons, and was left out."
            notes.append(Check(f"covariate {name}", "warn", None, advice))
            continue
        if gaps:
            advice = f"{name} is missing for {gaps} colony-seasons, which were given its average."
            notes.append(Check(f"covariate {name}", "warn", gaps, advice))
        sds.append(anomaly.std())
        columns[name] = (anomaly / sds[-1]).fillna(0)
    return pd.DataFrame(columns, index=units.index, dtype=float), np.array(sds), notes


def _matched(rows: pd.DataFrame, units: pd.DataFrame) -> pd.Series:
    rows = rows.reindex(columns=["season", "value", "region", "colony"])
    values = pd.Series(np.nan, index=units.index)
    for keys in (["colony", "season"], ["region", "season"], ["season"]):
        level = rows[keys[0]].notna()
        if level.any():
            means = rows[level].groupby(keys)["value"].mean().astype(float)
            values = values.fillna(units[keys].join(means, on=keys)["value"])
        rows = rows[~level]
    return values
