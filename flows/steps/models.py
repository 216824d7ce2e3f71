"""Every model step: what it reads, and how it calls the science. See docs/architecture.md."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

import sealpop
from catalog import query, runs
from flows.steps.job import Job
from sealpop.errors import InputError, NeedsRefit
from sealpop.results import Result
from sealpop.settings import Settings

log = logging.getLogger(__name__)
Upstream = dict[str, str]  # step -> its stored fit
NEWEST = "latest"


@dataclass(frozen=True)
class Step:
    """A change to its `inputs` or `sections` makes its results stale, and has it fitted again."""

    fit: Callable[[Job, Upstream], Result]
    inputs: tuple[str, ...]
    sections: tuple[str, ...]  # of the settings
    needs: tuple[str, ...] = ()  # inputs of which one must have rows
    # The steps whose results it reads, each from a run of that id or else the NEWEST.
    builds_on: Callable[[Settings], dict[str, str]] = lambda _: {}
    further: bool = False  # the assessment flow runs it after the population, as a task of its own


def result_of(job: Job, upstream: Upstream, step: str, table: str) -> pd.DataFrame | None:
    return query.read_result(job.store, [upstream[step]], table) if step in upstream else None


def _on_counts(function: str, more_inputs: tuple[str, ...], *sections: str) -> Step:
    inputs = ("counts", "colony_totals", "colonies", *more_inputs)

    def fit(job: Job, _: Upstream) -> Result:
        tables = {name: job.read(name) for name in inputs}
        result: Result = getattr(sealpop, function)(settings=job.settings, **tables)
        return result

    return Step(fit, inputs, ("species", "season", *sections), needs=inputs[:2])


def _forecast(job: Job, upstream: Upstream) -> Result:
    import xarray as xr

    if "hierarchical" not in upstream:
        raise NeedsRefit("A forecast starts from a colony fit, and there is none.")
    path = job.store.entry("steps", upstream["hierarchical"]).file(runs.POSTERIOR)
    with xr.open_datatree(path, engine="h5netcdf") as fit:
        counts, colonies = job.read("counts"), job.read("colonies")
        return sealpop.forecast_season(counts, fit, job.settings, colonies=colonies)


def _recruitment(job: Job, _: Upstream) -> Result:
    return sealpop.fit_recruitment(job.read("capture_histories"), job.settings)


def _on_totals(function: str, *sections: str) -> Step:
    def fit(job: Job, upstream: Upstream) -> Result:
        tables = _population_inputs(job, upstream)
        result: Result = getattr(sealpop, function)(settings=job.settings, **tables)
        return result

    inputs = ("regional_series", "population_surveys", "colonies", "covariates")
    sections = ("population", "regions", "species", "sampling", *sections)
    return Step(fit, inputs, sections, builds_on=_behind_population)


def _population_inputs(job: Job, upstream: Upstream) -> dict[str, pd.DataFrame | None]:
    wanted = job.settings.population.recruitment
    if isinstance(wanted, str) and "recruitment" not in upstream:
        raise InputError(
            f'population.recruitment is "{wanted}", which has no recruitment results. '
            "Run `sealpop recruitment` first."
        )
    if "hierarchical" not in upstream and job.inputs.keys() & {"counts", "colony_totals"}:
        log.warning("The counts have no colony results, so they are not used. See `sealpop run`.")
    return dict(  # noqa: C408 (they are keyword arguments)
        series=job.read("regional_series"),
        covariates=job.read("covariates"),
        surveys=job.read("population_surveys"),
        colony_totals=result_of(job, upstream, "hierarchical", "regional_production"),
        colony_draws=result_of(job, upstream, "hierarchical", "regional_production_draws"),
        colonies=job.read("colonies"),
        recruitment_draws=result_of(job, upstream, "recruitment", "recruitment_draws"),
    )


def _behind_population(settings: Settings) -> dict[str, str]:
    schedule = settings.population.recruitment
    return {"hierarchical": NEWEST} | (
        {"recruitment": schedule} if isinstance(schedule, str) else {}
    )


STEPS = {
    "hierarchical": _on_counts("fit_colonies", ("covariates",), "colony", "methods", "sampling"),
    "validation": _on_counts("validate_colonies", ("covariates",), "colony", "methods", "sampling"),
    "mle": _on_counts("fit_mle", (), "mle"),
    "census": _on_counts("fit_census", (), "census"),
    "forecast": Step(
        _forecast,
        inputs=("counts", "colonies"),
        sections=("forecast", "season", "methods"),
        needs=("counts",),
        builds_on=lambda _: {"hierarchical": NEWEST},
    ),
    "recruitment": Step(
        _recruitment,
        inputs=("capture_histories",),
        sections=("recruitment", "sampling"),
        needs=("capture_histories",),
    ),
    "population": _on_totals("fit_population", "advice"),
    "retrospective": _on_totals("retrospective"),
}
