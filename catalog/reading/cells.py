"""Cells to typed values. Each distinct cell is parsed once."""

import re
import unicodedata
from typing import Any

import pandas as pd

from catalog.errors import Findings
from catalog.reading.dates import ORDERS, as_date, date_orders
from catalog.reading.grid import heading
from catalog.reading.numbers import as_number, decimal_mark
from catalog.reading.options import ReadOptions
from catalog.schema import Column, Table

BLANKS = {
    "",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nan",
    "nat",
    "null",
    "none",
    "-",
    "\u2013",
    "\u2014",
    ".",
}
TRUTHS = dict.fromkeys(["1", "1.0", "1,0", "true", "t", "yes", "y"], True)
TRUTHS |= dict.fromkeys(["0", "0.0", "0,0", "false", "f", "no", "n"], False)
MAX_NAME = 200
_DTYPES = {"integer": "Int64", "number": "float", "boolean": "boolean", "date": "datetime64[us]"}


class _BadCell(Exception):
    pass


def tidy(cell: Any) -> Any:
    """None for a blank; text with its spaces collapsed; anything else as it is."""
    if isinstance(cell, str):
        text = " ".join(cell.replace("\u200b", "").split())
        return None if text.lower() in BLANKS else text
    if isinstance(cell, list | dict | bytes):
        return repr(cell)
    return None if cell is None or cell != cell else cell


def typed(
    cells: dict[str, list[Any]],
    rows: list[int],
    table: Table,
    options: ReadOptions,
    separator: str,
    findings: Findings,
) -> pd.DataFrame:
    """All of the table's columns, and `row`. A row with a bad cell is reported and left out."""
    present = [column for column in table.columns if column.name in cells]
    distinct = {column: set(cells[column.name]) - {None} for column in present}
    numeric = {c: values for c, values in distinct.items() if c.kind in ("integer", "number")}
    mark = options.decimal or decimal_mark(numeric, separator)
    if options.decimal not in (None, ".", ","):
        raise findings.refusal('--decimal takes "." or ",".')
    if options.date_order not in (None, *ORDERS):
        raise findings.refusal("--date-order takes dmy, mdy or ymd.")
    findings.how.append(f'decimal mark: "{mark}"')

    out, bad = {"row": pd.Series(rows, dtype="int64")}, set()
    for column in table.columns:
        values = cells.get(column.name, [None] * len(rows))
        order = "dmy"
        if column.kind == "date" and column in distinct:
            order = options.date_order or _order(values, rows, column, findings)
            findings.how.append(f"date order: {order}")
        parsed, errors = {None: None}, {}
        for cell in distinct.get(column, ()):
            try:
                parsed[cell] = _parse(cell, column, mark, order)
            except _BadCell as error:
                errors[cell] = f'"{heading(cell)[:60]}" {error}'
        if column.required and column in distinct:
            errors[None] = "is blank. Fill it in, or remove the row."
        for row, cell in zip(rows, values, strict=True) if errors else ():
            if cell in errors:
                findings.problem(errors[cell], row, column.name)
                bad.add(row)
        series = pd.Series([parsed.get(cell) for cell in values], dtype=object)
        out[column.name] = series.astype(_DTYPES.get(column.kind, object))
    frame = pd.DataFrame(out)
    return frame[~frame["row"].isin(bad)].reset_index(drop=True)


def _order(values: list[Any], rows: list[int], column: Column, findings: Findings) -> str:
    orders = date_orders(set(values))
    if len(orders) > 1:
        for row, cell in zip(rows, values, strict=True):
            first, second = as_date(cell, orders[0]), as_date(cell, orders[1])
            if first != second:
                flags = " or ".join(f"--date-order {order}" for order in orders)
                doubt = f'"{cell}" could be {first} or {second}, and no other date settles it.'
                if not (first and second):
                    doubt = "some dates have the day first and others the month."
                findings.problem(f"{doubt} Say which with {flags}.", row, column.name)
                break
    return orders[0]


def _parse(cell: Any, column: Column, mark: str | None, order: str) -> Any:
    if column.kind == "string":
        # An export puts an apostrophe before text that a spreadsheet would run as a formula.
        text = re.sub(r"^'(?='*[=+\-@])", "", unicodedata.normalize("NFC", heading(cell)))
        if len(text) > MAX_NAME or any(unicodedata.category(c) == "Cc" for c in text):
            raise _BadCell(f"is not a name: keep to {MAX_NAME} printable characters.")
        return text
    if column.kind == "boolean":
        if (truth := TRUTHS.get(str(cell).lower())) is None:
            raise _BadCell("is neither 1 nor 0.")
        return truth
    if column.kind == "date":
        if (date := as_date(cell, order)) is None or not 1800 <= date.year <= 2200:
            rival = next((o for o in ORDERS[:2] if o != order and as_date(cell, o)), None)
            hint = f"in this file's order, {order}" if rival else "that exists"
            raise _BadCell(f"is not a date {hint}. Correct it, as in 2018-11-30.")
        return date
    return _number(cell, column, mark)


def _number(cell: Any, column: Column, mark: str | None) -> float:
    span = re.fullmatch(r"(\d{4}) ?[/\-\u2013] ?(\d\d)?(\d\d)", str(cell))  # a season, as 2018/19
    if span and "season" in column.name and int(span[3]) == (int(span[1]) + 1) % 100:
        return int(span[1])
    value = as_number(cell, mark or ".")
    if mark is None and value != as_number(cell, ","):
        raise _BadCell('has a mark that could be decimal or thousands. Give --decimal "." or ",".')
    if value is None:
        raise _BadCell("is not a number. Correct it, or leave it blank if it is unknown.")
    low, high = column.limits or (-float("inf"), float("inf"))
    if value < 0 <= low:
        raise _BadCell("is negative. Correct it, or leave it blank if it is unknown.")
    if not low <= value <= high:
        raise _BadCell(f"is outside {low:,.0f} to {high:,.0f}. Correct it.")
    if column.kind == "integer" and not value.is_integer():
        raise _BadCell("is not a whole number. Correct it, or name the decimal mark: --decimal.")
    return int(value) if column.kind == "integer" else value
