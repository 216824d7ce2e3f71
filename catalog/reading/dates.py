"""Dates in the usual spellings, with day and month order decided for the whole file."""

import calendar
import datetime
import re
from collections.abc import Iterable
from typing import Any

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_SERIALS = (10_000, 80_000)  # 1927 to 2119; a smaller number is more likely a year or a day
_TIME = re.compile(r"[ t,]+\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-][\d:]+)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\bof\b")


def as_date(cell: Any, order: str) -> datetime.date | None:
    """The date in a cell if all-number dates are in `order`, or None if it is no date."""
    if isinstance(cell, datetime.date):
        return cell.date() if isinstance(cell, datetime.datetime) else cell
    text = _FILLER.sub("", _WEEKDAY.sub("", _TIME.sub("", str(cell).lower())))
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text):
        days = int(serial[1])
        return _EXCEL_EPOCH + datetime.timedelta(days) if _SERIALS[0] < days < _SERIALS[1] else None
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\.0)?", text):
        return _date(*compact.groups()[:3])
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3 or re.search(r"[^0-9a-z ./,'-]", text):
        return None
    if named := [part for part in parts if part.isalpha()]:
        months = [
            i for i, m in enumerate(_MONTHS, 1) if len(named[0]) > 2 and m.startswith(named[0])
        ]
        if len(named) > 1 or not months:
            return None
        first, second = (part for part in parts if part.isdigit())
        year, day = (first, second) if len(first) == 4 else (second, first)
        return _date(year, str(months[0]), day)
    if len(parts[0]) == 4:
        return _date(*parts)
    by_letter = dict(zip(order, parts, strict=True))
    return _date(by_letter["y"], by_letter["m"], by_letter["d"])


def date_orders(cells: Iterable[Any]) -> list[str]:
    """The orders that read the most cells, less those that read them all alike."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    # Only with dashes does anyone put a two-digit year first.
    year_first = any(re.match(r"\d\d-\d\d-\d\d\b", text) for text in texts)
    readings = {o: [as_date(text, o) for text in texts] for o in ORDERS[: 2 + year_first]}
    # An order that puts surveys in the future is no rival to one that does not.
    today = datetime.date.today()
    scores = {o: sum(bool(d and d <= today) for d in dates) for o, dates in readings.items()}
    if not any(scores.values()):
        scores = {o: sum(map(bool, dates)) for o, dates in readings.items()}
    best = {tuple(readings[o]): o for o in reversed(readings) if scores[o] == max(scores.values())}
    return sorted(best.values())


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full = int(year)
    if len(year) == 2:
        full += 2000 if 2000 + full <= datetime.date.today().year + 1 else 1900
    if not (1800 <= full <= 2200 and 1 <= int(month) <= 12):
        return None
    valid = 1 <= int(day) <= calendar.monthrange(full, int(month))[1]
    return datetime.date(full, int(month), int(day)) if valid else None
