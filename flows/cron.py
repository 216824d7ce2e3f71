"""Schedules, as the Prefect server that runs them reads them."""

import datetime
from typing import Any

from flows.environment import quieten


def next_time(cron: str, timezone: str = "UTC") -> datetime.datetime:
    """In UTC. Raises ValueError if Prefect would refuse the schedule, or never run it."""
    quieten()
    from prefect.server.schemas.schedules import CronSchedule
    from prefect.utilities.asyncutils import run_coro_as_sync

    dates: Any = run_coro_as_sync(CronSchedule(cron=cron, timezone=timezone).get_dates(n=1))
    if not dates:
        raise ValueError(f"{cron} never falls due")
    return datetime.datetime.fromtimestamp(dates[0].timestamp(), datetime.UTC).replace(tzinfo=None)
