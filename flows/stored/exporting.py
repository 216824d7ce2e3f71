"""Tables and runs as files for other programs."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from catalog import query, runs, views
from catalog.errors import CatalogError
from catalog.export import export_tables
from catalog.results import DERIVED, RESULTS, RUNS
from catalog.store import Store
from flows.stored.reporting import credits
from flows.stored.run import Run

IN_FORCE = """
    SELECT sha256 FROM ingests
    WHERE file IS NOT NULL AND ingest_id NOT IN (SELECT retracts FROM ingests WHERE retracts > 0)
"""


def export(
    store: Store, to: Path, tables: Sequence[str], stored: Run | None, format: str
) -> list[Path]:
    names = tables or [name for name in views.TABLES if not name.endswith("_draws")]
    frames = {}
    for name in names:
        if stored and name in stored.tables:
            rows = stored.tables[name]
            rows = rows.assign(run_id=stored.id) if name in RESULTS else rows
        else:
            rows = query.frame(store, f"FROM {name}")
            if stored and name in (RUNS.name, *DERIVED):
                rows = rows[rows["run_id"] == stored.id]
        if len(rows) or tables:
            frames[views.shown(views.TABLES[name])] = rows
    if not frames:
        raise CatalogError("There is nothing to export yet.")
    ingests = stored.provenance["ingests"] if stored else None
    quick = stored is not None and stored.provenance["status"] == runs.QUICK
    simulated = len(query.read_input(store, "truth", ingests)) > 0
    hashes = query.frame(store, IN_FORCE, ingests=ingests)["sha256"]
    about = {
        "title": (f"sealpop run {stored.id}" if stored else "sealpop tables")
        + ", a what-if" * bool(stored and stored.what_if)
        + ", SIMULATED data" * simulated
        + ", a QUICK and approximate fit" * quick,
        "sources": [{"title": credit} for credit in credits(hashes)],
    }
    paths = export_tables(frames, to, format, {k: v for k, v in about.items() if v})
    for model, step in stored.provenance["steps"].items() if stored and not tables else ():
        if (entry := store.entry("steps", step)).has(runs.POSTERIOR):
            paths.append(Path(shutil.copy(entry.file(runs.POSTERIOR), to / f"{model}.nc")))
    return paths
