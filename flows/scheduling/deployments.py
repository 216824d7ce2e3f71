"""The deployments of a workspace, and the runner that serves them."""

import asyncio
import hashlib
from pathlib import Path
from typing import Any

from prefect.runner import Runner
from prefect.schedules import Cron, Interval
from prefect.types.entrypoint import EntrypointType

from catalog.runs import now
from flows import config
from flows.scheduling import journal, notices, pipeline, recovery
from flows.workspace import open_store


def run_deployments(workspace: str, interval: float, own_server: bool) -> None:
    """Register them and run what falls due, one flow run at a time. An interval of 0 is none."""
    store = open_store(workspace)
    when = config.load(store).schedules
    # Workspaces that share a server must not take over each other's deployments.
    name = f"{slug(Path(workspace).name)}-{hashlib.sha256(workspace.encode()).hexdigest()[:6]}"

    def cron(text: str) -> list[Any]:
        return [Cron(text, timezone=when.timezone)] if text else []

    plans: list[tuple[Any, list[Any], dict[str, Any]]] = [
        (pipeline.watch, [Interval(interval)] if interval else cron(when.inbox), {}),
        (pipeline.assess, cron(when.assessment), {"validation": True}),
        (pipeline.phenology, cron(when.phenology), {}),
        (pipeline.forecast, cron(when.forecast), {}),
    ]

    async def serve() -> None:
        runner = Runner(name, query_seconds=min(interval or 10, 10), prefetch_seconds=0, limit=1)
        for flow, schedules, parameters in plans:
            deployment = await flow.ato_deployment(
                name,
                schedules=schedules,
                parameters={"workspace": workspace, **parameters},
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            await runner.aadd_deployment(deployment)
        print(f"Deployments are registered as {name}.", flush=True)
        await runner.start()

    with store.lock("runner"):  # an earlier one may still be stopping
        before = journal.read(store, "served")
        # A copy that shares a server with its original leaves the original's deployments alone.
        if before.get("name", name) != name and (own_server or not Path(before["path"]).exists()):
            recovery.retire(before["name"])
        served = {"name": name, "path": workspace, "since": now().isoformat(timespec="seconds")}
        journal.write(store, "served", served | {"interval": interval, "schedules": dict(when)})
        notices.wanted(store)
        recovery.pick_up(store, name)
        asyncio.run(serve())


def slug(text: str) -> str:
    return "".join(c if c.isalnum() else "-" for c in text)
