"""Runs: the whole assessment, or one step of it, recorded and reported."""

import logging
from collections.abc import Callable
from dataclasses import replace
from importlib import metadata
from typing import Any

from catalog import runs
from flows import steps
from flows.reporting import write_report
from flows.steps import Job, Upstream
from flows.stored import Run, open_run
from flows.workspace import Where
from sealpop.errors import InputError, NotEnoughData
from sealpop.settings import Settings, merged

log = logging.getLogger(__name__)
Overrides = dict[str, Any] | None
ESTIMATORS = ("hierarchical", "mle", "census")


def run(
    workspace: Where = None,
    *,
    seed: int | None = None,
    settings: Overrides = None,
    validation: bool = False,
    fresh: bool = False,
) -> Run:
    """The whole assessment, as a Prefect flow. `settings` lie over those of sealpop.toml."""
    from flows.scheduling.temporary import run_flow

    overrides = _over(settings, seed)
    job = steps.begin("run", workspace, overrides)  # refuses bad input before a server starts
    return run_flow(job.root, overrides, validation, fresh)


def production(
    workspace: Where = None,
    *,
    estimator: str = "hierarchical",
    seed: int | None = None,
    settings: Overrides = None,
) -> Run:
    """The colony step alone."""
    if estimator not in ESTIMATORS:
        raise InputError(f'There is no estimator "{estimator}". Use: {", ".join(ESTIMATORS)}.')
    return _single("production", estimator, workspace, _over(settings, seed))


def population(
    workspace: Where = None,
    *,
    model: str | None = None,
    last_season: int | None = None,
    seed: int | None = None,
    settings: Overrides = None,
) -> Run:
    """The population step alone, on the current colony results and any published series."""
    chosen = {"model": model, "last_season": last_season}
    own = {"population": {name: value for name, value in chosen.items() if value is not None}}
    return _single("population", "population", workspace, merged(_over(settings, seed), own))


def recruitment(
    workspace: Where = None, *, seed: int | None = None, settings: Overrides = None
) -> Run:
    """Age at first breeding, from the capture histories."""
    return _single("recruitment", "recruitment", workspace, _over(settings, seed))


def validate(
    workspace: Where = None, *, seed: int | None = None, settings: Overrides = None
) -> Run:
    """Leave-one-survey-out prediction, and the sensitivity of the totals to the priors."""
    return _single("validate", "validation", workspace, _over(settings, seed))


def repeat(run_id: str, workspace: Where = None) -> Run:
    """Fit a past run again from its own inputs, settings and seed. It does not become current."""
    old = open_run(run_id, workspace)
    facts = old.provenance
    settings = Settings.model_validate(facts["settings"])
    job = Job(
        old.workspace,
        f"repeat {old.id}",
        settings,
        facts["ingests"],
        facts["inputs"],
        runs.now(),
        True,
    )
    done: Upstream = {}
    with job.store.lock("run"):
        for model, stored in facts["steps"].items():
            step = job.store.entry("steps", stored).manifest
            upstream = {name: done.get(name, then) for name, then in step["upstream"].items()}
            done[model] = steps.perform(job, step["step"], upstream)
        return finish(job, list(done.values()), {}, is_repeat=True)


def assess(
    job: Job, names: list[str], perform: Callable[[Job, str, Upstream], str | NotEnoughData]
) -> tuple[list[str], dict[str, str]]:
    """Do the steps in order. Returns those stored, and why any were skipped."""
    done: Upstream = {}
    skipped = {}
    for name in names:
        if name in ("population", "validation") and _failed(job, done.get("hierarchical")):
            outcome: str | NotEnoughData = NotEnoughData("The colony model failed its checks.")
        else:
            upstream = steps.population_upstream(job, done) if name == "population" else {}
            outcome = perform(job, name, upstream)
        if isinstance(outcome, NotEnoughData):
            skipped[name] = str(outcome)
            log.info("Skipped the %s step. %s", name, outcome)
        else:
            done[name] = outcome
    if not done:
        raise InputError("No step could run.\n" + "\n".join(skipped.values()))
    return list(done.values()), skipped


def finish(job: Job, stored: list[str], skipped: dict[str, str], is_repeat: bool = False) -> Run:
    """Record the run, which makes its results visible, and write its report."""
    store = job.store
    entries = [store.entry("steps", step) for step in stored]
    own = {entry.manifest["model"]: entry.id for entry in entries}
    # The report also shows what it built on, and other current results for the same data.
    current = {} if is_repeat else runs.current_steps(store)
    used = {m: s for m, s in current.items() if steps.is_up_to_date(job, store.entry("steps", s))}
    for entry in entries:
        used |= entry.manifest["upstream"]
    failed = any(entry.manifest["failed"] for entry in entries)
    recorded = runs.store_run(
        store,
        job.started,
        status="repeat" if is_repeat else "failed" if failed else "passed",
        command=job.command,
        seed=job.settings.seed,
        simulated="truth" in job.inputs,
        settings=job.settings.model_dump(mode="json"),
        inputs=job.inputs,
        ingests=job.ingests,
        versions=steps.versions() | {n: metadata.version(n) for n in ("duckdb", "prefect")},
        steps=own,
        used={model: step for model, step in used.items() if model not in own},
        skipped=skipped,
    )
    finished = open_run(recorded.id, store.root)
    write_report(finished)
    return finished


def _single(command: str, name: str, workspace: Where, overrides: dict[str, Any]) -> Run:
    job = steps.begin(command, workspace, overrides)
    with job.store.lock("run"):
        job = replace(job, started=runs.now())
        current = runs.current_steps(job.store)
        upstream = steps.population_upstream(job, current) if name == "population" else {}
        return finish(job, [steps.perform(job, name, upstream)], {})


def _over(settings: Overrides, seed: int | None) -> dict[str, Any]:
    return (settings or {}) | ({} if seed is None else {"seed": seed})


def _failed(job: Job, step: str | None) -> bool:
    return step is not None and job.store.entry("steps", step).manifest["failed"]
