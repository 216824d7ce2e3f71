"""When a forecast is made, and for which day."""

import datetime
import logging
from dataclasses import replace

import pandas as pd

from catalog import query
from flows.steps import chain, fitting
from flows.steps.chain import Outcome
from flows.steps.job import Job, Request
from flows.stored.history import FORECAST, History
from sealpop.calendar import with_season_and_day
from sealpop.errors import InputError

log = logging.getLogger(__name__)


def dated(request: Request) -> Request:
    """With today's date, unless one is set or the season is past, when the counts give the day."""
    settings, today = request.settings, datetime.date.today()
    latest = query.frame(request.store, "SELECT max(date) AS date FROM counts")["date"].dropna()
    dates = pd.DataFrame({"date": pd.to_datetime([today, *latest])})
    now, *counted = with_season_and_day(dates, settings.species)["season"]
    if settings.forecast.today or now > (settings.forecast.season or max(counted, default=0)):
        return request
    return replace(request, settings=settings.changed(forecast={"today": today}))


def refreshed(job: Job) -> Outcome:
    """A new forecast, if a season is under way or has just ended, and anything has changed.

    Trouble with it is only logged, so that the assessment that follows still runs.
    """
    from sealpop.forecast.fit import is_under_way

    history = History(job.store)
    shown = [history.runs[run]["steps"][FORECAST] for run in history.forecasts[-1:]]
    try:
        wanted = fitting.has_data(job, FORECAST) and (
            job.settings.forecast.season
            or query.read_result(job.store, shown, "season_forecast")["under_way"].any()
            or is_under_way(job.read("counts"), job.settings, job.read("colonies"))
        )
        if not wanted:
            return Outcome(FORECAST, skipped="No season is under way.")
        stored = fitting.perform(job, FORECAST, chain.stored_fits(job, FORECAST))
    except InputError as reason:
        log.info("No forecast was made. %s", reason)
        return Outcome(FORECAST, skipped=str(reason))
    return Outcome(FORECAST, stored * (stored not in shown))
