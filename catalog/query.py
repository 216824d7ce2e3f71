"""Read-only SQL, and the inputs and results that other code reads through it."""

import glob
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

import duckdb

from catalog import views
from catalog.errors import CatalogError
from catalog.inputs import INPUTS
from catalog.results import RESULTS
from catalog.runs import current_steps
from catalog.schema import Table
from catalog.store import Entry, Store

if TYPE_CHECKING:
    import pandas as pd

_LISTS_TABLES = re.compile(r"\b(show|information_schema|duckdb_\w+|pg_\w+|sqlite_\w+|pragma)\b")


@contextmanager
def answering(
    store: Store, sql: str, parameters: Sequence[Any] = (), ingests: Sequence[str] | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that holds the result of one query. `ingests` looks back to an earlier state."""
    words = set(re.findall(r"\w+", sql.lower()))
    everything = bool(_LISTS_TABLES.search(sql.lower()))
    tables = [table for name, table in views.TABLES.items() if everything or name in words]
    history = tables if everything or "history" in words else []

    @cache
    def entries(kind: str, all_history: bool) -> list[Entry]:
        if kind == "steps" and not all_history:
            return [store.entry(kind, step) for step in current_steps(store).values()]
        found = store.entries(kind)
        past = kind == "ingests" and ingests is not None
        return [entry for entry in found if entry.id in (ingests or ())] if past else found

    @cache
    def source(table: Table, all_history: bool) -> str:
        name = f"{table.name}.parquet"
        paths = [e.file(name) for e in entries(views.kind_of(table), all_history) if e.has(name)]
        return views.parquet([glob.escape(path.as_posix()) for path in paths], table)

    config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with duckdb.connect(config=dict(config)) as connection:
        try:
            _must_only_read(connection, sql)
            for statement in views.statements(tables, history, source):
                if everything or not statement.startswith("COMMENT"):
                    connection.execute(statement)
            yield connection.execute(sql, list(parameters))
        except duckdb.Error as error:
            advice = "`sealpop tables` lists the tables, and `sealpop tables NAME` their columns."
            raise CatalogError(f"{error}\n{advice}") from None


def frame(
    store: Store, sql: str, parameters: Sequence[Any] = (), ingests: Sequence[str] | None = None
) -> "pd.DataFrame":
    with answering(store, sql, parameters, ingests) as result:
        return result.df()


def read_input(store: Store, name: str, ingests: Sequence[str] | None = None) -> "pd.DataFrame":
    """An input table as it stands, or as it stood after `ingests`."""
    return frame(store, f"SELECT * FROM {INPUTS[name].name}", ingests=ingests)


def read_result(store: Store, steps: Sequence[str], name: str) -> "pd.DataFrame":
    """One result table of these stored steps."""
    file = f"{name}.parquet"
    entries = [store.entry("steps", step) for step in steps]
    paths = [glob.escape(entry.file(file).as_posix()) for entry in entries if entry.has(file)]
    with duckdb.connect() as connection:
        rows = views.parquet(paths, RESULTS[name])
        return connection.execute(f"SELECT * EXCLUDE (step) FROM {rows}").df()


def _must_only_read(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    kinds = [statement.type.name for statement in connection.extract_statements(sql)]
    # DuckDB expands a query with a PIVOT into several statements of its own.
    pivots = kinds == ["MULTI"] and re.match(r"\s*(pivot|select|from|with)\b", sql, re.I)
    if kinds != ["SELECT"] and not pivots:
        raise CatalogError(
            "Queries are read-only: give one SELECT. Change data with `sealpop ingest` and "
            "`sealpop retract`, and write files with `sealpop export`."
        )
