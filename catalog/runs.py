"""Stored steps, the runs that consist of them, and which are current."""

import datetime
import json
import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from catalog import client_file, views
from catalog.errors import CatalogError, DamagedStore
from catalog.results import ACCEPTED, RESULTS, RUNS
from catalog.store import Entry, Store, write_parquet
from sealpop.inputs.schema import Table

if TYPE_CHECKING:
    import pandas as pd

ROWS_AT_ONCE = 500_000
POSTERIOR = "posterior.nc"
FORECAST = "forecast"  # a model whose runs are no part of an assessment
QUICK = "quick"  # the status of a run that can never be current


def now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC).replace(tzinfo=None)


def find_step(store: Store, key: str) -> Entry | None:
    """An undamaged step with this key, if one was ever finished."""
    for name in store.names("steps", f"{key}-*"):
        with suppress(DamagedStore):
            if (entry := store.entry("steps", name)).is_sound() and "lost" not in entry.manifest:
                return entry
    return None


def store_step(
    store: Store,
    key: str,
    tables: Mapping[str, "pd.DataFrame"],
    write_posterior: Callable[[Path], None] | None,
    **facts: Any,
) -> Entry:
    """Keep one fit. No view shows it until a run names it."""
    step = f"{key}-{secrets.token_hex(3)}"
    with store.committing("steps", step, **facts) as folder:
        for name, rows in tables.items():
            table = views.stored(RESULTS[name])
            parts = (
                table.to_arrow(rows.iloc[first : first + ROWS_AT_ONCE].assign(step=step))
                for first in range(0, max(len(rows), 1), ROWS_AT_ONCE)
            )
            write_parquet(next(parts), folder / f"{name}.parquet", parts)
        if write_posterior:
            write_posterior(folder / POSTERIOR)
    return store.entry("steps", step)


def store_run(store: Store, started: datetime.datetime, **facts: Any) -> Entry:
    """Record a run, with the columns of `runs`. This makes its steps visible."""
    run_id = f"{started:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
    _record(store, RUNS, run_id, {"run_id": run_id, "started": started, "finished": now(), **facts})
    return store.entry("runs", run_id)


def accept(store: Store, run_id: str) -> str:
    """Make a run current, whatever its checks said."""
    run = find_run(store, run_id)
    if run.manifest["status"] == QUICK:
        raise CatalogError(f"Run {run.id} is a quick fit, so cannot be accepted. Run it in full.")
    run_id = run.id
    _record(store, ACCEPTED, secrets.token_hex(8), {"run_id": run_id, "accepted": now()})
    return run_id


def all_runs(store: Store) -> list[Entry]:
    """Oldest first."""
    return sorted(store.entries("runs"), key=lambda run: run.manifest["finished"])


def find_run(store: Store, run_id: str | None) -> Entry:
    """By its id, or the start or end of it. None or "latest" is the newest, forecasts aside."""
    runs = all_runs(store)
    if not runs:
        raise CatalogError("This workspace has no runs yet. Start one with `sealpop run`.")
    if run_id in (None, "latest"):
        return ([run for run in runs if FORECAST not in run.manifest["steps"]] or runs)[-1]
    matches = [
        run for run in runs if run.id.startswith(str(run_id)) or run.id.endswith(str(run_id))
    ]
    if len(matches) != 1:
        trouble = "matches several runs" if matches else "is not a run of this workspace"
        raise CatalogError(f'"{run_id}" {trouble}. `sealpop runs` lists them.')
    return matches[0]


def good_runs(store: Store, runs: Mapping[str, dict[str, Any]]) -> list[str]:
    """Those of these runs that passed or were accepted, in the order that they did."""
    events = [(run["finished"], name) for name, run in runs.items() if run["status"] == "passed"]
    events += [(e.manifest["accepted"], e.manifest["run_id"]) for e in store.entries("accepted")]
    return [name for _, name in sorted(events) if name in runs]


def current_steps(store: Store) -> dict[str, str]:
    """The step behind each model's views, the most recently made current last."""
    runs = {run.id: run.manifest for run in store.entries("runs")}
    current: dict[str, str] = {}
    for name in good_runs(store, runs):
        for model, step in runs[name]["steps"].items():
            current.pop(model, None)
            current[model] = step
    return current


def write_record(table: Table, manifest: dict[str, Any], path: Path) -> None:
    """The Parquet of a run or an acceptance, which holds nothing that its manifest does not."""
    import pandas as pd

    row = {name: manifest[name] for name in table.names if name in manifest}
    row |= {k: json.dumps(v) for k, v in row.items() if isinstance(v, dict | list)}
    times = [c.name for c in table.columns if c.kind == "datetime" and c.name in row]
    row |= {name: datetime.datetime.fromisoformat(row[name]) for name in times}
    write_parquet(table.to_arrow(pd.DataFrame([row])), path)


def _record(store: Store, table: Table, name: str, row: dict[str, Any]) -> None:
    """One row, in the manifest for programs and in Parquet for the views."""
    row |= {k: v.isoformat(timespec="microseconds") for k, v in row.items() if hasattr(v, "year")}
    with store.committing(table.name, name, **row) as folder:
        write_record(table, row, folder / f"{table.name}.parquet")
    client_file.refresh(store)
