"""Picking rows out of a run's tables. A run need not have every table."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sealpop.checks import QUICK

Tables = Mapping[str, pd.DataFrame]
UNEXPLAINED = "season, unexplained by covariates"  # a term of phenology_trends
ESTIMATORS = ("hierarchical", "mle", "census")
TOTAL = "Total"  # the region that is the sum of the others
HAULOUTS = "haulouts"  # the name of that model


def rows(tables: Tables, name: str, /, **equal: Any) -> pd.DataFrame:
    """The rows of a table with these values. None matches anything."""
    table = tables.get(name, pd.DataFrame())
    for column, value in equal.items():
        if value is not None and len(table):
            table = table[table[column] == value]
    return table


def dated_surveys(tables: Tables) -> pd.DataFrame:
    """One row for each dated survey that was fitted, however many classes it counted."""
    return rows(tables, "survey_fit").drop_duplicates(["colony", "date", "method"])


def under_way(table: pd.DataFrame) -> pd.Series:
    """Which rows are marked so. Results of release 0.1 have no mark."""
    return table.reindex(columns=["under_way"])["under_way"].astype("boolean").fillna(False)


def extrapolated(table: pd.DataFrame) -> pd.Series:
    """Which rows are marked so. Results from before 0.3 have no mark."""
    return table.reindex(columns=["extrapolated"])["extrapolated"].eq(True).fillna(False)


def is_quick(tables: Tables) -> bool:
    return len(rows(tables, "checks", name=QUICK)) > 0


def is_simulated(tables: Tables) -> bool:
    return len(rows(tables, "truth")) > 0


def latest(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """Each group's last season."""
    return table.sort_values([by, "season"]).drop_duplicates(by, keep="last")


def recent_or_whole(trends: pd.DataFrame) -> pd.DataFrame:
    """Rows of `production_trends`, with the figures of the last ten seasons where they have any."""
    figures = ["estimate", "lower", "upper", "p_decline"]
    whole = trends.reindex(columns=figures).astype(float)
    recent = trends.reindex(columns=[f"recent_{name}" for name in figures]).astype(float)
    return trends.assign(**{name: recent[f"recent_{name}"].fillna(whole[name]) for name in figures})


def main_estimator(tables: Tables) -> str | None:
    return next(
        (e for e in ESTIMATORS if len(rows(tables, "colony_production", estimator=e))), None
    )


def main_model(tables: Tables) -> str | None:
    """The population model that was fitted last."""
    fits = rows(tables, "population_fits")
    return str(fits["model"].iloc[-1]) if len(fits) else None


def main_period(tables: Tables) -> str:
    """The time of year whose haul-out counts are the latest, or else the largest."""
    index = rows(tables, "haulout_index", level="overall")
    index = index if len(index) else rows(tables, "haulout_index", level="region")
    if index.empty:
        return ""
    index = index.assign(counted=index["share_imputed"] <= 0.5)
    return str(index.sort_values(["counted", "season", "estimate"])["period"].fillna("").iloc[-1])


def animals_in_words(tables: Tables, short: bool = False) -> str:
    """What `population_size` counts. Results from before the logistic model have no mark."""
    fits = rows(tables, "population_fits").reindex(columns=["with_pups"])
    if fits["with_pups"][-1:].eq(True).any():
        return "animals of all ages"
    return "animals aged 1+" if short else "animals aged one or more"


def check_value(tables: Tables, model: str, name: str) -> float | None:
    return next(iter(rows(tables, "checks", model=model, name=name)["value"]), None)
