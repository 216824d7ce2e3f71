"""The report of a stored run. Nothing is refitted."""

import logging
import shutil
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from catalog import query, runs
from catalog.datasets import DATASETS
from catalog.store import Store
from flows.changes import differences
from flows.stored import Run, open_run
from flows.workspace import Where
from sealpop.settings import Settings

log = logging.getLogger(__name__)
IN_FORCE = """
    SELECT table_name, file, sha256, rows FROM ingests
    WHERE file IS NOT NULL AND ingest_id NOT IN (SELECT retracts FROM ingests WHERE retracts > 0)
"""


def report(run_id: str | None = None, workspace: Where = None) -> Path:
    """Rebuild the report of a run, by default the newest."""
    return write_report(open_run(run_id, workspace))


def write_report(run: Run) -> Path:
    """The run's own copy; and the workspace's, if this is the newest good run."""
    from sealpop.report.page import Provenance, render

    log.info("Writing the report.")
    store, facts = Store(run.workspace), run.provenance
    good = [entry for entry in runs.all_runs(store) if entry.manifest["status"] == "passed"]
    earlier = [
        entry.id
        for entry in good
        if entry.manifest["finished"] < facts["finished"]
        and entry.manifest["steps"].keys() & facts["steps"].keys()
    ]
    previous = open_run(earlier[-1], run.workspace) if earlier else None
    provenance = Provenance(
        facts,
        _files(store, facts["ingests"]),
        credits(store, facts["ingests"]),
        previous.id if previous else None,
        differences(previous, run) if previous else {},
    )
    page = render(run.context, Settings.model_validate(facts["settings"]), provenance)
    with store.replacing(run.report) as path:
        path.write_text(page, "utf-8")
    if good and good[-1].id == run.id:
        with store.replacing(run.workspace / "report.html") as path:
            shutil.copy(run.report, path)
    return run.report


def credits(store: Store, ingests: Sequence[str] | None) -> list[str]:
    """For each public data set that was ingested, however it arrived."""
    held = set(_files(store, ingests)["sha256"])
    return [
        f"{dataset.about}. {dataset.credit}. Licence: {dataset.licence}."
        for dataset in DATASETS.values()
        if held & {digest for _, digest in dataset.files.values()}
    ]


def _files(store: Store, ingests: Sequence[str] | None) -> pd.DataFrame:
    return query.frame(store, IN_FORCE, ingests=ingests)
