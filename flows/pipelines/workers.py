"""Independent jobs as Prefect tasks on a Dask cluster."""

from typing import Any
from urllib.parse import urlsplit

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings

from flows.environment import LOOPBACK, spare_loopback
from flows.steps.cluster import as_futures, run_packed


@task(name="independent-job", cache_policy=NO_CACHE, persist_result=False)
def independent_job(packed: bytes) -> bytes:
    return run_packed(packed)


def as_tasks(client: Any, packed: list[bytes]) -> list[bytes]:
    """As plain futures instead, if the workers cannot reach a Prefect server on loopback."""
    from prefect_dask import DaskTaskRunner

    api, scheduler = get_current_settings().api.url or "", client.scheduler.address
    if urlsplit(api).hostname in LOOPBACK and urlsplit(scheduler).hostname not in LOOPBACK:
        return as_futures(client, packed)
    client.run(spare_loopback)
    with DaskTaskRunner(address=scheduler) as runner:
        futures = [runner.submit(independent_job, {"packed": job}) for job in packed]
        return [future.result() for future in futures]
