"""The one reader of every input table."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from catalog.errors import CatalogError, Findings
from catalog.inputs import INPUTS
from catalog.reading import headings, wide
from catalog.reading.cells import tidy, typed
from catalog.reading.grid import MAX_BYTES, Grid, heading, read_grid
from catalog.reading.options import ReadOptions
from catalog.reading.rules import check_rows
from catalog.reading.text import decode
from catalog.schema import Table


@dataclass(frozen=True)
class Reading:
    """A file's sound rows, with `row` for where each stood. `findings` has the rest."""

    name: str
    data: bytes
    rows: pd.DataFrame
    findings: Findings

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


def read_file(path: Path, options: ReadOptions) -> Reading:
    if options.table not in INPUTS:
        raise CatalogError(f'There is no input table "{options.table}". Use: {", ".join(INPUTS)}.')
    table, findings = INPUTS[options.table], Findings(path.name)
    data = _bytes(path, findings)
    separator = ""
    if table.name == "capture_histories" and path.suffix.lower() == ".inp":
        text = decode(data, options.encoding, findings).replace("\r\n", "\n").replace("\r", "\n")
        cells, numbers = wide.mark_histories(text, options, findings)
    else:
        known = headings.meanings(table, options)
        grid = read_grid(data, options, lambda header: _score(header, table, known), findings)
        cells, numbers = _cells(grid, table, options, findings)
        separator = grid.separator
    for name in ("colony", "region"):
        if (given := tidy(getattr(options, name))) is not None:
            _fill(cells, name, given, len(numbers), table, findings)
    if not numbers:
        findings.problem("has no rows of data.")
    rows = typed(cells, numbers, table, options, separator, findings)
    complete = all(column.name in cells for column in table.columns if column.required)
    rows = check_rows(rows if complete else rows[:0], table, options, findings)
    return Reading(path.name, data, rows, findings)


def _bytes(path: Path, findings: Findings) -> bytes:
    if not path.is_file():
        raise CatalogError(f"{path} is not a file. Check the name.")
    if path.stat().st_size > MAX_BYTES:
        raise findings.refusal(f"is larger than the limit of {MAX_BYTES // 10**6} MB. Split it.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise findings.refusal(f"cannot be read ({error.strerror}).") from None


def _score(header: list[str], table: Table, known: dict[str, Any]) -> int:
    score = len({found[1] for h in header if (found := headings.meaning(h, known))})
    if table.name == "capture_histories" and len(seasons := _seasons(header)) > 2:
        return score + len(seasons)
    return score


def _seasons(header: list[str]) -> set[int]:
    return {season for name in header if (season := wide.season_heading(name))}


def _cells(grid: Grid, table: Table, options: ReadOptions, findings: Findings) -> wide.Long:
    header, rows = grid.header, _data_rows(grid, findings)
    if table.name == "capture_histories" and len(_seasons(header)) > 2:
        positions = headings.match(header, table, options, findings)
        return wide.seasons_across(header, rows, positions, options, findings)
    positions = headings.match(header, table, options, findings)
    has_region = "region" in positions or options.region is not None
    if table.name == "regional_series" and "season" in positions and not has_region:
        return wide.regions_across(header, rows, positions, findings)
    headings.report_missing(header, positions, table, options, findings)
    cells = {name: [cells[i] for _, cells in rows] for name, i in positions.items()}
    if options.cohort and table.name == "capture_histories":
        cells.setdefault("cohort", [options.cohort] * len(rows))
    return cells, [number for number, _ in rows]


def _data_rows(grid: Grid, findings: Findings) -> wide.Rows:
    """Tidy cells, as many as the header has. Blank rows, notes and repeated headers go."""
    width, rows, notes, short = len(grid.header), [], [], []
    named = max(i for i, name in enumerate([*grid.header[:1], *grid.header]) if name or not i)
    tidy_text = lru_cache(maxsize=100_000)(tidy)
    for number, raw in grid.rows:
        cells = [tidy_text(cell) if isinstance(cell, str) else tidy(cell) for cell in raw]
        filled = [cell for cell in cells if cell is not None]
        if not filled or (
            heading(raw[0]) == grid.header[0] and [*map(heading, raw)] == grid.header
        ):
            continue
        is_text = isinstance(filled[0], str) and not filled[0].isdigit()
        if is_text and ((len(filled) == 1 and named > 1) or filled[0].startswith("# ")):
            notes.append(number)
        elif any(cell is not None for cell in cells[width:]):
            findings.problem(
                f"has {len(cells)} cells under {width} headings. Put quotes around a name or "
                "number that holds the separator.",
                number,
            )
        else:
            short += [number] * (len(cells) < named)
            rows.append((number, cells[:width] + [None] * (width - len(cells))))
    if notes:
        findings.warn("holds only a note, and was passed over", notes)
    if short:
        findings.warn("has fewer cells than headings; the last were taken as blank", short)
    return rows


def _fill(
    cells: dict[str, list[Any]], name: str, given: str, n: int, table: Table, findings: Findings
) -> None:
    if name not in table.names:
        raise findings.refusal(f"{table.name} has no {name}, so --{name} does not apply.")
    if any(cell not in (None, given) for cell in cells.get(name, ())):
        findings.warn(f"has its own {name} column, so --{name} fills only the blanks.")
    cells[name] = [given if cell is None else cell for cell in cells.get(name, [None] * n)]
