"""The views that every estimator writes, from one row for each colony and season."""

import numpy as np
import pandas as pd

from sealpop.calendar import date_of
from sealpop.results import Array, Check, listed
from sealpop.settings import Species

Z = 1.959964
PLACE = ["region", "colony", "season"]
TIMING = {"day": "estimate", "day_lower": "lower", "day_upper": "upper"}


def log_normal_interval(estimate: Array | float, se: Array | float) -> tuple[Array, Array]:
    factor = np.exp(Z * np.sqrt(np.log1p((se / estimate) ** 2)))
    return estimate / factor, estimate * factor


def shared_tables(fits: pd.DataFrame, estimator: str, species: Species) -> dict[str, pd.DataFrame]:
    """`fits` has the place, production with its `se`, `surveys`, `flag`, and the timing."""
    fits = fits.reindex(
        columns=[
            *PLACE,
            "estimate",
            "lower",
            "upper",
            "se",
            "surveys",
            "flag",
            *TIMING,
            "sd_days",
            "skew",
        ]
    )
    timing = fits.dropna(subset="day")[[*PLACE, *TIMING, "sd_days", "skew"]].rename(columns=TIMING)
    timing["mean_birth_date"] = [
        date_of(t.season, t.estimate, species) for t in timing.itertuples()
    ]
    tables = {
        "colony_production": fits[[*PLACE, "estimate", "lower", "upper", "surveys", "flag"]],
        "regional_production": _regional(fits),
        "phenology": timing,
    }
    return {name: table.assign(estimator=estimator) for name, table in tables.items()}


def flag_checks(fits: pd.DataFrame, advice: dict[str, str]) -> list[Check]:
    """One check for each kind of flag, naming the colony-seasons that have it."""
    checks = []
    for flag, text in advice.items():
        rows = fits[fits["flag"].fillna("").astype(str).str.contains(flag, regex=False)]
        names = listed([f"{row.colony} {row.season}" for row in rows.itertuples()])
        checks.append(
            Check(flag, "warn", len(rows), f"{names}: {text}") if names else Check(flag, "pass", 0)
        )
    return checks


def _regional(fits: pd.DataFrame) -> pd.DataFrame:
    """These estimators impute nothing, so a season with a colony missing gets no total."""
    spans = fits.groupby(["region", "colony"])["season"].agg(["min", "max"])
    rows = []
    for (region, season), group in fits.groupby(["region", "season"]):
        own = spans.loc[region]
        if group["estimate"].count() == ((own["min"] <= season) & (season <= own["max"])).sum():
            total, se = group["estimate"].sum(), np.sqrt((group["se"] ** 2).sum(skipna=False))
            rows.append((region, season, total, *log_normal_interval(total, se), 0.0))
    names = ["region", "season", "estimate", "lower", "upper", "share_imputed"]
    return pd.DataFrame(rows, columns=names)
