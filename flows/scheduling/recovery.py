"""What an earlier runner left behind on the server."""

from typing import Any

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter, TaskRunFilter
from prefect.states import Cancelled, Crashed

from catalog.store import Store
from flows.scheduling.watching import note_state

PICKED_UP = "picked-up"
MOST_PICK_UPS = 2  # the work itself may be what kills the runner


def pick_up(store: Store, name: str) -> None:
    """Mark the runs that died with it as crashed, and start them again. No runner may be alive."""
    unfinished = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    with get_client(sync_client=True) as client:
        own, left = _named(name), FlowRunFilter.model_validate(unfinished)
        for run in client.read_flow_runs(deployment_filter=own, flow_run_filter=left):
            assert run.state and run.deployment_id
            state: Any = Cancelled()
            if not run.state.is_cancelling():
                tries = sum(tag.startswith(PICKED_UP) for tag in run.tags)
                sequel = "It waits for its schedule, having crashed too often."
                if tries < MOST_PICK_UPS:
                    sequel = "Its work is picked up after the last finished step."
                    client.create_flow_run_from_deployment(
                        run.deployment_id,
                        parameters=run.parameters,
                        tags=[*run.tags, f"{PICKED_UP}-{tries + 1}"],
                        idempotency_key=f"{PICKED_UP}-{run.id}",
                    )
                state = Crashed(message=f"The runner stopped during run {run.name}. {sequel}")
            tasks = TaskRunFilter.model_validate(unfinished | {"flow_run_id": {"any_": [run.id]}})
            for task in client.read_task_runs(task_run_filter=tasks):
                client.set_task_run_state(task.id, state, force=True)
            client.set_flow_run_state(run.id, state, force=True)
            note_state(store, client.read_flow(run.flow_id).name, state)
            print(f"Finished in state {state.name}: {run.name}. {state.message or ''}", flush=True)


def retire(name: str) -> None:
    """Pause the deployments that a workspace had at another path, which nothing would run."""
    with get_client(sync_client=True) as client:
        for deployment in client.read_deployments(deployment_filter=_named(name)):
            client.pause_deployment(deployment.id)


def _named(name: str) -> DeploymentFilter:
    return DeploymentFilter.model_validate({"name": {"any_": [name]}})
