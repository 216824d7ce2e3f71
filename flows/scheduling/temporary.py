"""One flow run, on the server in PREFECT_API_URL or on one that lasts only as long."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from catalog import query
from flows.scheduling.child import Child, free_port, wait_for_server
from flows.steps.job import Request
from flows.stored.run import Run, open_run

log = logging.getLogger(__name__)


def run_flow(request: Request, validation: bool) -> Run:
    def prepare() -> None:
        from flows.pipelines import assessment  # noqa: F401
        from flows.scheduling.rehearsal import rehearsed

        helpers.enter_context(rehearsed(len(query.read_input(request.store, "counts")) > 0))

    with ExitStack() as helpers, _server(prepare) as api:
        from prefect.settings import PREFECT_API_URL, temporary_settings

        from flows.pipelines.assessment import assess
        from flows.pipelines.tasks import ChecksFailed

        try:
            with temporary_settings({PREFECT_API_URL: api}):
                run_id = assess(request, validation)
        except ChecksFailed as failure:
            run_id = failure.run_id
    return open_run(request.store, run_id)


@contextmanager
def _server(meanwhile: Callable[[], None] = lambda: None) -> Iterator[str]:
    """`meanwhile` shares the wait for a server to start."""
    if api := os.environ.get("PREFECT_API_URL"):
        check_answers(api)
        yield api
        return
    log.info("Starting a temporary Prefect server.")
    port = free_port()
    api = f"http://127.0.0.1:{port}/api"
    os.environ["NO_PROXY"] = ",".join(
        {*os.environ.get("NO_PROXY", "").split(","), "127.0.0.1"} - {""}
    )
    with tempfile.TemporaryDirectory(prefix="sealpop-", ignore_cleanup_errors=True) as home:
        server = Child(
            ["server", str(port), "temporary"], Path(home), {"PREFECT_UI_ENABLED": "false"}
        )
        try:
            meanwhile()
            wait_for_server(server, api)
            yield api
        finally:
            _drain()
            server.stop()


def check_answers(api: str) -> None:
    import httpx

    try:
        httpx.get(f"{api.rstrip('/')}/health", timeout=20).raise_for_status()
    except httpx.HTTPError:
        raise ConnectionError(
            f"No Prefect server answers at {api}. Start it, or unset PREFECT_API_URL."
        ) from None


def _drain() -> None:
    """Let Prefect's background senders finish while there is still a server to send to."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=5)
    APILogWorker.drain_all(timeout=5)
