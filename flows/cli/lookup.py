"""Commands that ask about the workspace and its runs."""

import json
import math
import sys
from decimal import Decimal
from typing import Annotated, Any, Literal

from typer import Argument, Context, Option, Typer

import flows
from flows.cli.options import Workspace
from flows.cli.printing import print_frame, print_rows, print_run

app = Typer()
runs_app = Typer(invoke_without_command=True)
app.add_typer(runs_app, name="runs")
RunId = Annotated[str, Argument(help="A run's id, the start or end of one, or latest.")]


@app.command()
def sql(
    query: Annotated[str, Argument(help="One SELECT, in DuckDB's dialect.")],
    workspace: Workspace = None,
    format: Annotated[Literal["table", "csv", "json"], Option(help="Of the output.")] = "table",
) -> None:
    """Query the catalogue, read-only."""
    header, rows = _answer(query, workspace)
    if format == "csv":
        from catalog.export import write_csv

        write_csv(sys.stdout, header, rows)
    elif format == "json":
        records = [dict(zip(header, map(_plain, row), strict=True)) for row in rows]
        print(json.dumps(records, default=str))
    else:
        print_rows(header, rows)


@app.command()
def tables(
    name: Annotated[str | None, Argument(help="Show this table's columns.")] = None,
    workspace: Workspace = None,
) -> None:
    """List the tables, or the columns of one."""
    from flows.workspace import open_store

    found = flows.tables(name)
    if name:
        print_rows(
            ["column", "type", "meaning"], [(c.name, c.kind, c.comment) for c in found[0].columns]
        )
        return
    sizes = [0] * len(found)
    if open_store(workspace, must_exist=False).exists:
        counted = ", ".join(f"(SELECT count(*) FROM {table.name})" for table in found)
        sizes = _answer(f"SELECT {counted}", workspace)[1][0]
    rows = [(table.name, size, table.description) for table, size in zip(found, sizes, strict=True)]
    print_rows(["table", "rows", "holds"], rows)


@app.command()
def verify(workspace: Workspace = None) -> None:
    """Check every stored file against its hash."""
    print(f"All {flows.verify(workspace):,} stored files are intact.")


@runs_app.callback()
def runs(context: Context, workspace: Workspace = None) -> None:
    """List runs; show, compare, repeat or accept one."""
    from flows.lookup import RUNS

    context.obj = workspace
    if context.invoked_subcommand is None:
        print_rows(*_answer(RUNS, workspace))


@runs_app.command()
def show(context: Context, run_id: RunId = "latest", workspace: Workspace = None) -> None:
    """A run's headline results and checks."""
    print_run(flows.open_run(run_id, workspace or context.obj))


@runs_app.command()
def compare(
    context: Context, before: RunId, after: RunId = "latest", workspace: Workspace = None
) -> None:
    """What changed in inputs, settings and estimates."""
    _print_changes(flows.compare(before, after, workspace or context.obj))


@runs_app.command()
def repeat(context: Context, run_id: RunId, workspace: Workspace = None) -> None:
    """Fit a run again from its own inputs, settings and seed."""
    old = flows.open_run(run_id, workspace or context.obj)
    new = flows.repeat(old.id, old.workspace)
    print(f"Run {new.id} repeats {old.id}.")
    _print_changes(flows.compare(old.id, new.id, old.workspace))


@runs_app.command()
def accept(context: Context, run_id: RunId, workspace: Workspace = None) -> None:
    """Make an old or a failed run current."""
    print(f"Run {flows.accept(run_id, workspace or context.obj).id} is now current.")


def _answer(query: str, workspace: Any) -> tuple[list[str], list[Any]]:
    # As `flows.sql`, without the half second that importing pandas takes.
    from catalog.query import answering
    from flows.workspace import open_store

    with answering(open_store(workspace), query) as result:
        return [column[0] for column in result.description], result.fetchall()


def _plain(value: Any) -> Any:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _print_changes(changes: dict[str, Any]) -> None:
    for what, table in changes.items():
        if len(table):
            print_frame(table, f"Changes in {what}", 25)
        else:
            print(f"\nNo change in {what}.")
