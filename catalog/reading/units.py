"""Figures that their heading or title says are not in our units."""

import re

from catalog.reading.labels import is_share
from catalog.reading.sheet import Sheet

_SCALED = re.compile(
    r"\b(thousands|millions|1,?000s|000s)\b|[x\u00d7] ?1[,. ]?000\b|[('\u2019]000\b"
    r"|\((k|thousand|ln|log|log10)\)",
    re.I,
)


def check_units(sheet: Sheet) -> None:
    """They are not converted, since a heading seldom says whether its error is scaled too."""
    counted = [c.name for c in sheet.table.columns if c.unit in ("pups", "animals")]
    for name in (name for name in (*counted, "cv") if name in sheet):
        for heading in sheet.values(f"{name}@") if f"{name}@" in sheet else [sheet.headings[name]]:
            if name == "cv" and is_share(heading):
                advice = 'Write 5% as 0.05, and take the "%" out of the heading'
                sheet.findings.problem(f'"{heading}" is in percent. {advice}.')
            elif _SCALED.search(heading):
                advice = "Write them and their errors in full, and take the unit out of the heading"
                sheet.findings.problem(f'"{heading}" has scaled figures. {advice}.')
    sheet.findings.warn(
        "speaks of scaled figures, but all were read as they stand. If they are not single "
        "animals, retract this and write them in full",
        [
            caption.row
            for caption in sheet.captions
            if counted and _SCALED.search(str(caption.cell))
        ],
    )
