"""The Prefect flows over the plain steps."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect import flow, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas import filters
from prefect.runtime import deployment
from prefect.utilities.annotations import quote

from catalog import runs
from flows import assessment, cluster, steps, summary
from flows.scheduling import inbox
from flows.steps import Job, Upstream
from flows.stored import Run
from flows.workspace import BAD_INPUT, open_store
from sealpop.errors import NotEnoughData

log = logging.getLogger(__name__)
for _package in ("sealpop", "flows", "catalog"):  # progress belongs in the flow run's log
    logging.getLogger(_package).setLevel(logging.INFO)


class ChecksFailed(Exception):
    """Marks the flow run as failed. The run itself is kept in the history."""

    def __init__(self, run_id: str) -> None:
        super().__init__(run_id)
        self.run_id = run_id

    def __str__(self) -> str:
        return f"Run {self.run_id} failed its checks, and the current results were left in place."


def _worth_retrying(task: Any, task_run: Any, state: Any) -> bool:
    return not isinstance(state.result(raise_on_failure=False), BAD_INPUT)


# Steps are reused by their own keys in the workspace, which outlives any Prefect server.
_TASK: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
_RETRIED: dict[str, Any] = _TASK | {
    "retries": 2,
    "retry_delay_seconds": [2, 20],
    "retry_condition_fn": _worth_retrying,
}

independent_job = task(name="independent-job", **_TASK)(cluster.run_packed)
take_in = task(name="take-in", **_RETRIED)(inbox.take_in)


@task(task_run_name="{name}", **_RETRIED)
def fit(job: Job, name: str, upstream: Upstream) -> list[str | NotEnoughData]:
    try:
        return [steps.perform(job, name, upstream)]
    except NotEnoughData as reason:
        return [reason]


@task(name="record-and-report", **_TASK)
def record(job: Job, stored: list[str], skipped: dict[str, str]) -> str:
    run = assessment.finish(job, stored, skipped)
    _publish(run)
    if run.failed:
        raise ChecksFailed(run.id)
    return run.id


@flow(name="sealpop-assessment", persist_result=False)
def assess(
    workspace: str,
    settings: dict[str, Any] | None = None,
    validation: bool = False,
    fresh: bool = False,
) -> str:
    """Colony model, regional totals, phenology trends, population model and report."""
    with _one_at_a_time("run", workspace, settings, fresh) as job:
        return _run(job, _everything(job, validation))


@flow(name="sealpop-phenology", persist_result=False)
def phenology(workspace: str) -> str:
    """The colony model alone, which holds the phenology trends."""
    with _one_at_a_time("phenology", workspace) as job:
        return _run(job, ["hierarchical"])


@flow(name="sealpop-inbox", persist_result=False)
def watch(workspace: str) -> str | None:
    """Take in the inbox, and reassess if inputs, settings or code have changed."""
    try:
        take_in(workspace)
        if not open_store(workspace, must_exist=False).entries("ingests"):
            return None
        with _one_at_a_time("run", workspace) as job:
            if _assessed_already(job):
                log.info("Nothing has changed.")
                return None
            return _run(job, _everything(job, validation=False))
    finally:
        _drop_missed_ticks()


@contextmanager
def _one_at_a_time(command: str, workspace: str, *options: Any) -> Iterator[Job]:
    with open_store(workspace).lock("run"):
        yield steps.begin(command, workspace, *options)


def _everything(job: Job, validation: bool) -> list[str]:
    histories = "capture_histories" in job.inputs
    return [
        "hierarchical",
        *["recruitment"] * histories,
        "population",
        *["validation"] * validation,
    ]


def _run(job: Job, names: list[str]) -> str:
    # Quoting stops Prefect from taking the job apart to look for futures.
    quoted: Any = quote(job)
    stored, skipped = assessment.assess(
        job, names, lambda _, name, upstream: fit(quoted, name, upstream)[0]
    )
    return record(quoted, stored, skipped)


def _assessed_already(job: Job) -> bool:
    past = [run.manifest for run in runs.all_runs(job.store) if run.manifest["command"] == "run"]
    return bool(past) and (
        past[-1]["inputs"] == job.inputs
        and past[-1]["settings"] == job.settings.model_dump(mode="json")
        and past[-1]["versions"].items() >= steps.versions().items()
    )


def _drop_missed_ticks() -> None:
    """Ticks that fell due during a long fit would each only find that nothing has changed."""
    if deployment.id is None:
        return
    late = filters.FlowRunFilter.model_validate({"state": {"name": {"any_": ["Late"]}}})
    own = filters.DeploymentFilter.model_validate({"id": {"any_": [deployment.id]}})
    with get_client(sync_client=True) as client:
        missed = client.read_flow_runs(flow_run_filter=late, deployment_filter=own)
        for flow_run in sorted(missed, key=lambda r: str(r.expected_start_time))[:-1]:
            client.delete_flow_run(flow_run.id)


def _publish(run: Run) -> None:
    # As code, so that a colony's name cannot become a link or a picture.
    text = "\n".join(f"    {line}" for line in summary.sentences(run))
    create_markdown_artifact(text, "sealpop-answers", f"Run {run.id}")
    for title, table in (summary.headline_tables(run) | {"Checks": summary.checks(run)}).items():
        key = "sealpop-" + "-".join(title.lower().split(",")[0].split())
        rows: Any = table.astype(str).to_dict("records")
        create_table_artifact(rows, key, title)
