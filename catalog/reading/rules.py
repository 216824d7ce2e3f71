"""What must hold within a row."""

import pandas as pd

from catalog.errors import Findings
from catalog.inputs import STAGES
from catalog.reading.headings import COUNT_COLUMNS
from catalog.reading.options import ReadOptions
from catalog.schema import Table


def check_rows(
    rows: pd.DataFrame, table: Table, options: ReadOptions, findings: Findings
) -> pd.DataFrame:
    """Report rows that contradict themselves. Counts get their season and `use`."""

    def refuse(wrong: pd.Series, column: str, text: str) -> None:
        for row in rows[wrong.fillna(False)].to_dict("records"):
            findings.problem(text.format_map(row), row["row"], column)

    if table.name == "counts":
        rows = _dated(rows, options.season_start, findings)
        rows["use"] = rows["use"].fillna(True)
        _incomplete(rows, findings)
        classed = rows["white"] + rows["moulted"]
        staged = rows[STAGES].sum(axis=1, skipna=False)
        rows = rows.assign(classed=classed, staged=staged)
        fix = "Correct it, or set `use` to 0."
        for name, of in (("classed", "white and moulted"), ("staged", "the stages")):
            total, parts = rows["total"], rows[name]
            wrong = rows["use"] & (total != parts) & (total != parts + rows["dead"].fillna(0))
            refuse(wrong, "total", f"the total is {{total}}, but {of} add up to {{{name}}}. {fix}")
        text = f"white and moulted add up to {{classed}}, but the stages to {{staged}}. {fix}"
        refuse(rows["use"] & (classed != staged), "white", text)
        return rows.drop(columns=["classed", "staged"])
    if table.name == "colonies":
        refuse(rows["first_season"] > rows["last_season"], "last_season", "is before the first.")
    elif table.name == "population_surveys":
        refuse(rows["shift"] >= rows["estimate"], "shift", "must be below the estimate.")
    elif table.name == "capture_histories":
        refuse(
            rows["season"] < rows["cohort"], "season", "is before the animal's cohort, {cohort}."
        )
    return rows


def _dated(rows: pd.DataFrame, season_start: str, findings: Findings) -> pd.DataFrame:
    date = rows["date"].dt
    season = date.year - (date.month * 100 + date.day < int(season_start.replace("-", "")))
    if len(differ := rows[(rows["season"] != season).fillna(False)]):
        first = differ.iloc[0]
        text = (
            f"says {first['season']}, but {first['date']:%Y-%m-%d} lies in season "
            f"{season[differ.index[0]]}, the year in which it starts. The date was used"
        )
        findings.warn(text, list(differ["row"]), "season")
    if len(future := rows[rows["date"] > pd.Timestamp.now()]):
        findings.warn("is in the future", list(future["row"]), "date")
    return rows.assign(season=season.astype("Int64"))


def _incomplete(rows: pd.DataFrame, findings: Findings) -> None:
    """A blank is not a zero, so a survey with a blank class cannot be fitted by class."""
    classed, staged, total = (rows[group].notna().all(axis=1) for group in COUNT_COLUMNS)
    unclassed = rows["use"] & ~classed & ~staged
    if len(blank := rows[unclassed & ~total]):
        text = "has a blank count, which is not a zero: it is kept but not fitted"
        findings.warn(text, list(blank["row"]))
    partly = rows[["white", "moulted", *STAGES]].notna().any(axis=1)
    if len(partial := rows[unclassed & total & partly]):
        findings.warn("has a blank class, so only its total is fitted", list(partial["row"]))
