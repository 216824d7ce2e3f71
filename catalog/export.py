"""Tables as CSV, Excel or Parquet, described by a Frictionless data package."""

import csv
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from catalog.errors import CatalogError
from catalog.schema import Table
from catalog.store import sha256, write_parquet

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

FORMATS = {"csv": "csv", "excel": "xlsx", "xlsx": "xlsx", "parquet": "parquet"}
EXCEL_ROWS = 1_048_575
_FORMULA = re.compile(r"'*[=+\-@]|[\t\r]")


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which `ingest` removes."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)


def export_tables(
    tables: Mapping[Table, "pd.DataFrame"], folder: Path, format: str, about: Mapping[str, Any]
) -> list[Path]:
    """Write one file a table, and `datapackage.json`."""
    if format not in FORMATS:
        raise CatalogError(f'There is no format "{format}". Use csv, excel or parquet.')
    suffix = FORMATS[format]
    if suffix == "xlsx" and (
        long := [t.name for t, rows in tables.items() if len(rows) > EXCEL_ROWS]
    ):
        raise CatalogError(
            f"{long[0]} has more rows than Excel holds. Use --format csv or parquet."
        )
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise CatalogError(f"{folder} is not an empty folder. Choose a new one with --to.")
    folder.mkdir(parents=True, exist_ok=True)
    paths, resources = [], []
    for table, rows in tables.items():
        paths.append(path := folder / f"{table.name}.{suffix}")
        arrow = table.to_arrow(rows)
        if suffix == "parquet":
            write_parquet(arrow, path)
        elif suffix == "xlsx":
            _write_excel(arrow, path)
        else:  # the byte-order mark makes Excel read accents rightly
            with path.open("w", encoding="utf-8-sig", newline="") as file:
                write_csv(file, table.names, _rows(arrow))
        resources.append(_resource(table, path))
    package = {"name": "sealpop-export", **about, "resources": resources}
    paths.append(folder / "datapackage.json")
    paths[-1].write_text(json.dumps(package, indent=2, ensure_ascii=False), "utf-8")
    return paths


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    if isinstance(cell, bool):
        return str(cell).upper()
    return cell.isoformat() if hasattr(cell, "isoformat") else cell


def _rows(table: "pa.Table") -> Iterable[Sequence[Any]]:
    for batch in table.to_batches(50_000):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _write_excel(table: "pa.Table", path: Path) -> None:
    import xlsxwriter

    options = {
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "nan_inf_to_errors": True,
        "constant_memory": True,
        "default_date_format": "yyyy-mm-dd",
    }
    with xlsxwriter.Workbook(str(path), options) as book:
        sheet = book.add_worksheet(path.stem[:31])
        # Otherwise text in braces would become an array formula.
        sheet.add_write_handler(str, lambda s, *cell: s.write_string(*cell))
        sheet.set_column(0, table.num_columns, 14)
        sheet.freeze_panes(1, 0)
        sheet.write_row(0, 0, table.column_names, book.add_format({"bold": True}))
        for number, row in enumerate(_rows(table), start=1):
            sheet.write_row(number, 0, row)


def _resource(table: Table, path: Path) -> dict[str, Any]:
    fields = [{"name": c.name, "type": c.kind, "description": c.comment} for c in table.columns]
    return {
        "name": table.name,
        "path": path.name,
        "description": table.description,
        "format": path.suffix[1:],
        **(
            {"encoding": "utf-8-sig", "dialect": {"delimiter": ","}}
            if path.suffix == ".csv"
            else {}
        ),
        "bytes": path.stat().st_size,
        "hash": f"sha256:{sha256(path)}",
        "schema": {"fields": fields},
    }
