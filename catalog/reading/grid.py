"""A file as numbered rows of cells under a header, from text, Excel or Parquet."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from catalog.errors import Findings
from catalog.reading.options import ReadOptions
from catalog.reading.text import decode

MAX_BYTES = 200_000_000
MAX_ROWS = 1_000_000
HEADER_WITHIN = 50  # rows
SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}

Row = tuple[int, list[Any]]  # its number as an editor or a spreadsheet shows it, and its cells
Score = Callable[[list[str]], int]  # how many of these headings mean something


@dataclass(frozen=True)
class Grid:
    header: list[str]
    rows: list[Row]
    separator: str = ""


def read_grid(data: bytes, options: ReadOptions, score: Score, findings: Findings) -> Grid:
    """The format is told from the content, since names are often wrong."""
    if data.startswith(b"PAR1"):
        return _parquet(data, findings)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _excel(data, options.sheet, score, findings)
    text = decode(data, options.encoding, findings)
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + HEADER_WITHIN:
        raise _too_many_rows(findings)
    fits = {s: _header(_split(text[:200_000], s, None), score) for s in SEPARATORS}
    # A space separates only if nothing else does, because headings have spaces in them.
    marked = [s for s in SEPARATORS if s != " " and fits[s][0] > 0 and len(fits[s][2]) > 1]
    separator = max(marked or SEPARATORS, key=lambda s: fits[s][0])
    findings.how.append(f"separator: {SEPARATORS[separator]}")
    grid = _below_header(_split(text, separator, findings), score, findings, separator)
    return _without_row_names(grid)


def heading(cell: Any) -> str:
    whole = isinstance(cell, float) and cell.is_integer()
    return " ".join(str(int(cell) if whole else "" if cell is None else cell).split())


def _split(text: str, separator: str, findings: Findings | None) -> Iterator[Row]:
    lines = io.StringIO(text, newline=None)
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A real cell may span lines, but not lines that look like rows of the table.
            for cell in cells if findings and reader.line_num > number else ():
                swallowed = cell.split("\n")[1:]
                if any(line.count(separator) >= max(len(cells) - 1, 2) for line in swallowed):
                    assert findings is not None
                    findings.problem('has a quote (") that is not closed. Remove it.', number)
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if findings:
            findings.problem(f'cannot be split ({error}). Look for an unclosed quote (").', number)


def _header(rows: Iterable[Row], score: Score) -> tuple[int, int, list[str]]:
    """The score, row number and headings of the likeliest header."""
    best: tuple[int, int, list[str]] = (-1, 0, [])
    for number, cells in islice(rows, HEADER_WITHIN):
        headings = [heading(cell) for cell in cells]
        if any(headings) and (points := score(headings)) > best[0]:
            best = (points, number, headings)
    return best


def _below_header(rows: Iterable[Row], score: Score, findings: Findings, separator: str) -> Grid:
    rows = list(rows)
    _, at, header = _header(rows, score)
    if not header:
        raise findings.refusal("is empty.")
    findings.how.append(f"header: row {at}")
    return Grid(header, [row for row in rows if row[0] > at], separator)


def _without_row_names(grid: Grid) -> Grid:
    """R's write.table puts a row name before each row, and no heading above it."""
    rows = [cells for _, cells in grid.rows if cells]
    one_longer = rows and all(len(cells) == len(grid.header) + 1 and cells[-1] for cells in rows)
    if one_longer and all(cells[0] == str(i) for i, cells in enumerate(rows, start=1)):
        return Grid(["", *grid.header], grid.rows, grid.separator)
    return grid


def _excel(data: bytes, wanted: str | None, score: Score, findings: Findings) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if unpacked > 5 * MAX_BYTES:
                raise findings.refusal("unpacks to more than the limit of 1 GB. Split it.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise findings.refusal(
                f'has no sheet "{wanted}". It has: {", ".join(book.sheet_names)}.'
            )
        sheets = {}
        for name in book.sheet_names if wanted is None else [wanted]:
            sheet = book.get_sheet_by_name(name)
            if sheet.height > MAX_ROWS + HEADER_WITHIN:
                raise _too_many_rows(findings)
            sheets[name] = list(enumerate(sheet.to_python(skip_empty_area=False), start=1))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise findings.refusal(f"is not a readable workbook ({error}). Save it again.") from None
    points = {name: _header(rows, score)[0] for name, rows in sheets.items()}
    best = max(points, key=lambda name: points[name])
    rivals = [name for name in points if points[name] >= max(2, points[best] - 1)]
    if len(rivals) > 1:
        raise findings.refusal(f"has several such sheets: {', '.join(rivals)}. Pick with --sheet.")
    if others := [name for name in points if name != best and points[name] >= 2]:
        findings.warn(f'only the sheet "{best}" was read, not {", ".join(others)}. See --sheet.')
    findings.how.append(f"sheet: {best}")
    return _below_header(sheets[best], score, findings, "")


def _parquet(data: bytes, findings: Findings) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows > MAX_ROWS:
            raise _too_many_rows(findings)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise findings.refusal(f"is not readable Parquet ({error}). Write it again.") from None
    findings.how.append("format: Parquet")
    columns = [column.to_pylist() for column in table.columns]
    rows = enumerate(map(list, zip(*columns, strict=True)), start=1)
    return Grid([heading(name) for name in table.column_names], list(rows))


def _too_many_rows(findings: Findings) -> Exception:
    return findings.refusal(f"has more than the limit of {MAX_ROWS:,} rows. Split it.")
