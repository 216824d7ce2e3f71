"""Independent jobs on a Dask cluster."""

import logging
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from sealpop.errors import InputError
from sealpop.parallel import spread_with

log = logging.getLogger(__name__)
LOOPBACK = ("127.0.0.1", "localhost", "::1")


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Within the block, independent jobs go to this scheduler's workers, if there is one."""
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('compute.dask_scheduler needs the extra: pip install ".[dask]".') from None
    try:
        client = Client(scheduler, timeout=20, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {scheduler}. Start it, or unset compute.dask_scheduler."
        ) from error
    log.info("Sending independent work to Dask at %s.", scheduler)
    send = _as_prefect_tasks if _workers_reach_prefect(scheduler) else _as_futures
    with client, spread_with(partial(_map, send, client)):
        yield


def run_packed(packed: bytes) -> bytes:
    """Jobs travel as bytes, so that neither Dask nor Prefect walks through their arrays."""
    function, job = pickle.loads(packed)
    return pickle.dumps(function(job))


def _map(send: Any, client: Any, function: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
    packed = [pickle.dumps((function, job)) for job in jobs]
    return [pickle.loads(result) for result in send(client, packed)]


def _as_futures(client: Any, packed: list[bytes]) -> list[bytes]:
    return list(client.gather(client.map(run_packed, packed, pure=False)))


def _as_prefect_tasks(client: Any, packed: list[bytes]) -> list[bytes]:
    from prefect_dask import DaskTaskRunner

    from flows.scheduling.pipeline import independent_job

    with DaskTaskRunner(address=client.scheduler.address) as runner:
        futures = [runner.submit(independent_job, {"packed": job}) for job in packed]
        return [future.result() for future in futures]


def _workers_reach_prefect(scheduler: str) -> bool:
    """A job is a Prefect task inside a flow, unless the server is on a loopback of another host."""
    if "prefect" not in sys.modules:
        return False
    from prefect.context import FlowRunContext
    from prefect.settings import get_current_settings

    api = urlsplit(get_current_settings().api.url or "").hostname
    here = urlsplit(scheduler if "//" in scheduler else f"//{scheduler}").hostname in LOOPBACK
    return FlowRunContext.get() is not None and (here or api not in LOOPBACK)
