"""Questions about a workspace. None of them changes it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from catalog import query, views
from catalog.datasets import DATASETS, Dataset
from catalog.errors import CatalogError
from catalog.schema import Table
from flows.workspace import Where, open_store

if TYPE_CHECKING:
    import pandas as pd

RUNS = "SELECT run_id, finished, status, command, seed, simulated FROM runs ORDER BY finished"


def sql(
    query_text: str, workspace: Where = None, *, parameters: Sequence[Any] = ()
) -> "pd.DataFrame":
    """The answer to one read-only query. `parameters` fill its question marks."""
    return query.frame(open_store(workspace), query_text, parameters)


def tables(name: str | None = None) -> list[Table]:
    """The definition of every view, or of one."""
    if name is not None and name not in views.TABLES:
        raise CatalogError(f'There is no table "{name}". There are: {", ".join(views.TABLES)}.')
    return [views.shown(table) for table in views.TABLES.values() if name in (None, table.name)]


def runs(workspace: Where = None) -> "pd.DataFrame":
    """Every run, oldest first."""
    return sql(RUNS, workspace)


def datasets() -> list[Dataset]:
    """The public data sets, with credit and licence."""
    return list(DATASETS.values())


def verify(workspace: Where = None) -> int:
    """Check every stored file against its hash. Returns how many there are."""
    return open_store(workspace).verify()
