"""What must hold between rows: within a file, between files, and against the catalogue."""

import difflib
import re
import unicodedata
from collections.abc import Mapping

import pandas as pd

from catalog.errors import Findings
from catalog.schema import Table

NAMED = ("colony", "region", "method", "name")
NEAR = 0.85  # similarity at which two names may be one, mistyped
MOST_NAMES = 2000  # beyond this many the search for near misses would be slow
DIGITS = re.compile(r"\d+")

Files = Mapping[int, Findings]  # by the value of a row's `source`


def name_key(name: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name)).casefold()


def one_spelling(rows: pd.DataFrame, known: dict[str, list[str]], files: Files) -> pd.DataFrame:
    """Names that differ only in case, spaces or underscores take the spelling met first."""
    rows = rows.copy()
    for column in (name for name in NAMED if name in rows):
        spelling = {name_key(name): name for name in reversed(known.get(column, []))}
        firsts = rows.dropna(subset=column).drop_duplicates(column)
        for name, source, row in zip(firsts[column], firsts["source"], firsts["row"], strict=True):
            key = name_key(name)
            is_new = key not in spelling and len(spelling) < MOST_NAMES
            if is_new and (near := _near_miss(key, spelling)):
                text = f'"{name}" is close to "{near}". They are kept apart; if they are one, '
                files[source].warn(f"{text}retract this and correct it", [row], column)
            spelling.setdefault(key, name)
        rows[column] = rows[column].map({n: spelling[name_key(n)] for n in firsts[column]})
        rows[column] = rows[column].astype(object).where(rows[column].notna(), None)
    return rows


def _near_miss(key: str, spelling: dict[str, str]) -> str | None:
    # "Beach 1" and "Beach 2" are meant to differ.
    digits = DIGITS.findall(key)
    rivals = [other for other in spelling if DIGITS.findall(other) == digits]
    close = difflib.get_close_matches(key, rivals, 1, NEAR if len(key) > 6 else 0.8)
    return spelling[close[0]] if close else None


def same_surveys(rows: pd.DataFrame, stored: pd.DataFrame, files: Files) -> pd.DataFrame:
    """A correction that leaves out the method must not become a second survey."""
    day = ["colony", "date"]
    alone = stored.drop_duplicates(day, keep=False).set_index(day)["method"].rename("stored")
    found = rows[day].astype({"colony": object}).join(alone.to_frame().assign(known=True), on=day)
    doubled = rows[found["known"].notna() & found["stored"].isna() & rows["method"].notna()]
    for source, group in doubled.groupby("source"):
        files[source].warn(
            "has a method, and the catalogue holds that day's survey without one. Both are kept; "
            "if they are one survey, retract the older ingest",
            list(group["row"]),
        )
    return rows.assign(method=rows["method"].where(rows["method"].notna(), found["stored"]))


def without_repeats(rows: pd.DataFrame, table: Table, files: Files) -> pd.DataFrame:
    """Drop exact repeats, and report different rows for one key."""
    repeated = rows.duplicated(table.names)
    for source, group in rows[repeated].groupby("source"):
        files[source].warn("repeats an earlier row, and is counted once", list(group["row"]))
    rows = rows[~repeated]
    clashing = rows[rows.duplicated(list(table.key), keep=False)]
    for _, group in clashing.groupby(list(table.key), dropna=False):
        (source, row), *others = zip(group["source"], group["row"], strict=True)
        for other_source, other_row in others:
            where = f"row {row}" + f" of {files[source].file}" * (source != other_source)
            text = f"differs from {where} for the same {', '.join(table.key)}. Keep one."
            files[other_source].problem(text, other_row)
    return rows


def one_parent(
    rows: pd.DataFrame, stored: pd.DataFrame, child: str, parent: str, files: Files
) -> None:
    """Report a colony in two regions, or an animal in two cohorts."""
    settled = dict(zip(stored[child], stored[parent], strict=True))
    in_catalogue = set(settled)
    for row in rows.drop_duplicates([child, parent]).to_dict("records"):
        if (first := settled.setdefault(row[child], row[parent])) != row[parent]:
            fix = "in an earlier row. Give it one."
            if row[child] in in_catalogue:
                fix = "in the catalogue. Correct it here, or retract the ingest that says so."
            text = f'{row[child]} has the {parent} "{row[parent]}" here, but "{first}" {fix}'
            files[row["source"]].problem(text, row["row"], parent)
