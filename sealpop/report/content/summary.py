"""The first page's table: every headline figure by region."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from sealpop.answers import haulouts
from sealpop.answers.rounding import (
    column_places,
    leading_places,
    limit_places,
    number,
    places_of,
    rounded,
)
from sealpop.answers.selection import (
    HAULOUTS,
    TOTAL,
    Tables,
    animals_in_words,
    extrapolated,
    main_estimator,
    main_model,
    main_period,
    recent_or_whole,
    rows,
    under_way,
)
from sealpop.answers.wording import joined_with_and

UNCOUNTED = "a forecast, wholly or in part, for lack of a count in that season."
NOTHING = "\N{EN DASH}"


@dataclass(frozen=True)
class Summary:
    table: pd.DataFrame  # of text. A cell's second line is its interval
    notes: list[str]
    caption: str = "The latest figures for each region"


@dataclass(frozen=True)
class Column:
    heading: str
    cells: dict[str, str]  # by region
    notes: list[str] = field(default_factory=list)


def summary(tables: Tables, estimates: pd.DataFrame) -> Summary | None:
    """`estimates` are the fits' rows of `assessment`."""
    sizes = [own for own in (_pups(tables, estimates), _ashore(tables), _animals(tables)) if own]
    if not sizes:
        return None
    trend = _animals_trend(tables) or _pups_trend(tables) or _ashore_trend(tables)
    columns = [own for own in (*sizes, trend, *_advice(tables)) if own]
    regions = sorted({region for column in sizes for region in column.cells} - {TOTAL})
    table = pd.DataFrame({"Region": [*regions, TOTAL] if len(regions) > 1 else regions})
    for column in columns:
        # The sum of some regions must not stand under the heading of all.
        whole = column.cells.keys() >= set(regions)
        cells = {name: cell for name, cell in column.cells.items() if whole or name != TOTAL}
        table[column.heading] = [cells.get(region, NOTHING) for region in table["Region"]]
    return Summary(table, [note for column in columns for note in column.notes])


def _cells(figures: pd.DataFrame, places: int) -> dict[str, str]:
    texts = (rounded(row, places=places) for row in figures.itertuples())
    return {
        region: estimate if lower == upper else f"{estimate}\n({lower} to {upper})"
        for region, (estimate, lower, upper) in zip(figures["region"], texts, strict=True)
    }


def _size(what: str, series: pd.DataFrame, places: int, unsure: pd.Series, why: str) -> Column:
    """Of the total's last season, so that the regions add up to it. `unsure` rows get a star."""
    series = series.assign(unsure=unsure)
    season = series["season"][series["region"] == TOTAL].max()
    in_season = series.assign(wanted=series["season"] == season).sort_values(["wanted", "season"])
    figures = in_season.drop_duplicates("region", keep="last")
    cells, one_season = _cells(figures, places), figures["season"].nunique() == 1
    for row in figures.itertuples():
        estimate, *interval = cells[row.region].split("\n")
        estimate += "*" if row.unsure else ""
        estimate += "" if one_season else f" in {row.season}"
        cells[row.region] = "\n".join([estimate, *interval])
    heading = f"{what}, {figures['season'].iloc[0]}" if one_season else what
    return Column(heading, cells, [f"* {what}: {why}"] if figures["unsure"].any() else [])


def _pups(tables: Tables, estimates: pd.DataFrame) -> Column | None:
    if main_estimator(tables):
        pups = estimates[estimates["quantity"] == "pups"]
        unsure, why = under_way(pups), "the season is still under way."
    else:
        pups = modelled_pups(tables)
        unsure, why = extrapolated(pups), UNCOUNTED
    return _size("Pups born", pups, places_of(pups), unsure, why) if len(pups) else None


def modelled_pups(tables: Tables) -> pd.DataFrame:
    """As the population model has them, if any were counted."""
    pups = rows(tables, "population_pups", model=main_model(tables), projected=False)
    return pups if len(pups) and pups["source"].notna().any() else pups[:0]


def _ashore(tables: Tables) -> Column | None:
    if (regions := haulouts.last_counted(tables, "region")).empty:
        return None
    period, index = main_period(tables), tables["haulout_index"]
    index = _by_region(index[index["period"].fillna("") == period])
    last = pd.concat([regions, haulouts.last_counted(tables, "overall")])
    last = last[last["period"] == period]
    # Later seasons than the last well-counted one are mostly imputed.
    ends = last.groupby("level")["season"].max()
    index = index[index["season"] <= ends.get("overall", ends["region"])]
    what = f"Seals ashore ({period})" if period else "Seals ashore"
    imputed, why = index["share_imputed"] > 0.5, "mostly filled in from other seasons."
    return _size(what, index, column_places(regions, whole=True), imputed, why)


def _animals(tables: Tables) -> Column | None:
    if (size := rows(tables, "population_size", model=main_model(tables), projected=False)).empty:
        return None
    what = animals_in_words(tables, short=True).capitalize()
    return _size(what, size, places_of(size), extrapolated(size), UNCOUNTED)


def _trend(of: str, trends: pd.DataFrame, span: str) -> Column | None:
    if trends.empty:
        return None
    cells = _cells(trends, column_places(trends))
    return Column(f"Trend in {of}, % a year", cells, [f"The trend is {span}."])


def _animals_trend(tables: Tables) -> Column | None:
    growth = rows(tables, "population_status", model=main_model(tables), quantity="growth_percent")
    if growth.empty:
        return None
    return _trend("animals", growth[~extrapolated(growth)], "of the last five seasons")


def _by_region(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["level"].isin(["overall", "region"])]
    return table.assign(region=table["name"].where(table["level"] == "region", TOTAL))


def _pups_trend(tables: Tables) -> Column | None:
    if (trends := rows(tables, "production_trends")).empty:
        return None
    recent = _by_region(recent_or_whole(trends))
    return _trend("pups", recent, "of the last ten seasons, or of all if fewer")


def _ashore_trend(tables: Tables) -> Column | None:
    if (trends := rows(tables, "observed_trends", model=HAULOUTS)).empty:
        return None
    usual = (trends["period"].fillna("") == main_period(tables)) & trends["span"].ne("set")
    recent = _by_region(trends[usual]).sort_values("first_season").groupby("region").tail(1)
    return _trend("seals ashore", recent, "of the last ten seasons, or of all if fewer")


def _advice(tables: Tables) -> Iterator[Column]:
    if (limits := rows(tables, "removal_limits", model=main_model(tables))).empty:
        return
    take = limits.set_index("region").reindex(columns=["recent_take"])["recent_take"].astype(float)
    places = leading_places(take)
    cells = {str(r): "not given" if pd.isna(n) else number(n, places) for r, n in take.items()}
    notes = ["The take is the mean number killed by people in the last five seasons."]
    yield Column("Recent take, a year", cells, notes if take.notna().any() else [])
    cells = {region: limit_in_words(limits, region) for region in limits["region"]}
    notes = [f"The limit is on deaths from all human causes. {recovery_factors(limits)}"]
    yield Column("Removal limit, a year", cells, notes)


def limit_in_words(limits: pd.DataFrame, region: str) -> str:
    """One figure, or a range until a recovery factor is chosen."""
    ends = limits["pbr"][limits["region"] == region].agg(["min", "max"])
    places = limit_places(limits)
    return " to ".join(dict.fromkeys(number(end, places) for end in ends))


def recovery_factors(limits: pd.DataFrame) -> str:
    """A sentence on those that were used."""
    factors = limits.groupby("region")["recovery_factor"].agg(["min", "max"])
    if len(factors.drop_duplicates()) == 1:
        low, high = factors.iloc[0]
        if low == high:
            return f"The recovery factor is {low:g}."
        return f"No recovery factor has been chosen, so the range is that of {low:g} to {high:g}."
    each = [
        f"{low:g} for {region}" if low == high else f"{low:g} to {high:g} (unchosen) for {region}"
        for region, low, high in factors.itertuples()
    ]
    return f"The recovery factor is {joined_with_and(each)}."
