"""Tables and runs as files for other programs."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from catalog import query, runs, views
from catalog.errors import CatalogError
from catalog.export import export_tables
from catalog.results import RESULTS, RUNS
from flows import lookup
from flows.reporting import credits
from flows.stored import open_run
from flows.workspace import Where, open_store


def export(
    to: str | Path,
    workspace: Where = None,
    *,
    tables: Sequence[str] = (),
    run: str | None = None,
    format: str = "csv",
) -> list[Path]:
    """Write current tables, or those of one run, to a new folder with a `datapackage.json`.

    Unless `tables` names some, that is every table with rows but the draws, and for a run its
    posteriors too.
    """
    store = open_store(workspace)
    names = [lookup.tables(name)[0].name for name in tables]
    names = names or [name for name in views.TABLES if not name.endswith("_draws")]
    stored = open_run(run, workspace) if run else None
    frames = {}
    for name in names:
        if stored and name in stored.tables:
            rows = stored.tables[name]
            rows = rows.assign(run_id=stored.id) if name in RESULTS else rows
        else:
            rows = query.frame(store, f"FROM {name}")
            rows = rows[rows["run_id"] == stored.id] if stored and name == RUNS.name else rows
        if len(rows) or tables:
            frames[views.shown(views.TABLES[name])] = rows
    if not frames:
        raise CatalogError("There is nothing to export yet.")
    ingests = stored.provenance["ingests"] if stored else None
    simulated = len(query.read_input(store, "truth", ingests)) > 0
    about = {
        "title": (f"sealpop run {stored.id}" if stored else "sealpop tables")
        + ", SIMULATED data" * simulated,
        "sources": [{"title": credit} for credit in credits(store, ingests)],
    }
    paths = export_tables(frames, Path(to), format, {k: v for k, v in about.items() if v})
    for model, step in stored.provenance["steps"].items() if stored and not tables else ():
        if (entry := store.entry("steps", step)).has(runs.POSTERIOR):
            paths.append(Path(shutil.copy(entry.file(runs.POSTERIOR), Path(to, f"{model}.nc"))))
    return paths
