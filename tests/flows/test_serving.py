"""A real Prefect server and a real Dask scheduler with two worker processes, on loopback."""

import os
import shutil
import signal
import subprocess
import time
from itertools import pairwise
from types import SimpleNamespace

import httpx
import psutil
import pytest
from distributed import Client, LocalCluster

import flows
from flows.scheduling import inbox
from flows.scheduling.child import free_port

SETTINGS = "[schedules]\nsettle_seconds = 1\n[sampling]\nchains = 2\ndraws = {}\nretries = 0\n"


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.3)
    return found


@pytest.fixture(scope="module")
def dask():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        LocalCluster(host="127.0.0.1", **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def served(tmp_path_factory, program, dask):
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    workspace = folder / "workspace"
    (workspace / "inbox").mkdir(parents=True)
    (folder / "flows.py").write_text("raise SystemExit('the wrong module')")

    def configure(seed, draws=600):
        address = f'[compute]\ndask_scheduler = "{dask.scheduler.address}"\n'
        (workspace / "sealpop.toml").write_text(f"seed = {seed}\n{SETTINGS.format(draws)}{address}")

    def ask(what):
        try:
            url = f"http://127.0.0.1:{port}/api/{what}/filter"
            return httpx.post(url, json={}, trust_env=False).raise_for_status().json()
        except httpx.HTTPError:
            return []

    def get(what):
        return httpx.get(f"http://127.0.0.1:{port}/api/{what}", trust_env=False).json()

    configure(1)
    process = psutil.Popen(
        [program, "serve", "--port", str(port), "--interval", "5"],
        cwd=folder,
        stderr=subprocess.DEVNULL,
    )
    until(lambda: len(ask("deployments")) == 4)
    yield SimpleNamespace(
        workspace=workspace, ask=ask, get=get, configure=configure, process=process
    )
    children = process.children(recursive=True)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    until(
        lambda: not [c for c in children if c.is_running() and c.status() != psutil.STATUS_ZOMBIE],
        20,
    )


def finished(served, seed):
    return until(lambda: list(flows.runs(served.workspace).query(f"seed == {seed}")["run_id"]))


def states(served, name):
    return sum(run["state_name"] == name for run in served.ask("flow_runs"))


def busy_worker(dask):
    return next((worker for worker, tasks in dask.processing().items() if tasks), None)


def test_a_good_file_becomes_results_and_a_bad_one_is_explained(served, smru):
    box = served.workspace / "inbox"
    (box / "bad.csv").write_text("colony,region,date,total\nA,N,2018-02-30,5\n")
    shutil.copy(smru, box / "good.csv")
    finished(served, 1)
    assert len(flows.sql("FROM colony_production", served.workspace)) == 6
    assert (box / "done" / "good.csv").exists() and (box / "rejected" / "bad.csv").exists()
    assert "row 2, column date" in (box / "rejected" / "bad.csv.note.txt").read_text()
    until(lambda: "sealpop-checks" in [artifact["key"] for artifact in served.ask("artifacts")])
    until(lambda: any(t["name"].startswith("independent-job") for t in served.ask("task_runs")))

    ticks = states(served, "Completed")
    until(lambda: states(served, "Completed") >= ticks + 2)
    assert len(flows.runs(served.workspace)) == 1
    assert len(list(served.workspace.glob("store/steps/*/manifest.json"))) == 1


def test_the_task_graph_is_the_diagram(served, smru):
    flows.ingest(smru, served.workspace)
    finished(served, 1)
    report = until(lambda: [t for t in served.ask("task_runs") if t["name"].startswith("report")])
    graph = served.get(f"flow_runs/{report[0]['flow_run_id']}/graph-v2")["nodes"]
    names = {key: node["label"].rpartition("-")[0] for key, node in graph}
    edges = {(names[parent["id"]], names[key]) for key, node in graph for parent in node["parents"]}
    chain = ["load-counts", "fit-colonies", "total-regions", "fit-population", "report"]
    assert {*pairwise(chain), ("fit-recruitment", "fit-population")} <= edges
    assert ("fit-colonies", "fit-population") not in edges


def test_killing_a_worker_and_the_server_mid_run_loses_nothing_and_dask_agrees_with_local(
    served, dask, smru, tmp_path
):
    flows.ingest(smru, served.workspace)
    pids = dask.run(os.getpid)
    served.configure(2, draws=1500)
    os.kill(pids[until(lambda: busy_worker(dask))], signal.SIGKILL)
    next(child for child in served.process.children() if "server" in child.cmdline()).kill()
    run = flows.open_run(finished(served, 2)[0], served.workspace)

    flows.ingest(smru, tmp_path)
    (tmp_path / "sealpop.toml").write_text(SETTINGS.format(1500))
    local = flows.production(tmp_path, seed=2)
    assert run.tables["colony_production_draws"].equals(local.tables["colony_production_draws"])


def test_a_failed_check_fails_the_flow_and_leaves_the_results(served):
    before = flows.sql("FROM colony_production", served.workspace)
    served.configure(3, draws=20)
    until(
        lambda: any(
            r["state"] and "failed its checks" in str(r["state"]["message"])  # a new run has none
            for r in served.ask("flow_runs")
        )
    )
    assert flows.sql("FROM colony_production", served.workspace).equals(before)


def test_a_file_that_is_still_being_written_is_left(tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "sealpop.toml").write_text("[schedules]\nsettle_seconds = 0\n")
    with (tmp_path / "inbox" / "slow.csv").open("w") as file:
        print("colony,region,date,total\nA,N,2018-11-30,5", end="", file=file, flush=True)
        assert inbox.take_in(str(tmp_path)) == []
        print("12", file=file)
    assert inbox.take_in(str(tmp_path)) == ["slow.csv"]
    assert flows.sql("SELECT total FROM counts", tmp_path)["total"].item() == 512
