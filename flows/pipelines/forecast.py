"""The season under way, from the last colony fit."""

from prefect import flow

from flows.pipelines import tasks
from flows.steps.forecasting import dated
from flows.steps.job import Request


@flow(name="sealpop-forecast", persist_result=False, validate_parameters=False)
def forecast(request: Request) -> str | None:
    """Returns no run if there is nothing new to say."""
    with request.store.lock("run"):
        job = tasks.load_counts(dated(request))
        season = tasks.forecast_season(job)
        return tasks.report(job, season) if season.stored else None
