"""Time and memory of the catalogue, and the overhead of Dask."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import SMRU, command, main

import flows
from catalog import runs
from catalog.store import Store


def ingest() -> None:
    """Seconds and GB to ingest 10,000 and 100,000 simulated rows."""
    for n in (10_000, 100_000):
        i, rng = np.arange(n), np.random.default_rng(n)
        date = pd.Timestamp("2000-10-01") + pd.to_timedelta(i // 200 * 14, "D")
        rows = pd.DataFrame({"colony": i % 200, "region": i % 4, "date": date.strftime("%d/%m/%Y")})
        rows[["white", "moulted"]] = rng.integers(0, 3000, (n, 2))
        with tempfile.TemporaryDirectory() as folder:
            rows.to_csv(file := Path(folder, "simulated.csv"), index=False)
            print(n, command("ingest", file, "-w", Path(folder, "workspace")))


def queries() -> None:
    """Seconds and GB of a query as the history grows."""
    print("--help", command("--help"))
    with tempfile.TemporaryDirectory() as workspace:
        flows.ingest(SMRU, workspace)
        run, store = flows.production(workspace, estimator="mle"), Store.at(workspace)
        facts = {
            k: v for k, v in run.provenance.items() if k not in ("run_id", "started", "finished")
        }
        tables = {"colony_production": run.tables["colony_production"]}
        for n in range(2, 201):
            step = runs.store_step(store, f"copy{n}", tables, None)
            runs.store_run(store, runs.now(), **(facts | {"steps": {"mle": step.id}}))
            for view in ("colony_production", "history.colony_production") * (n in (20, 200)):
                print(n, "runs,", view, command("sql", f"FROM {view}", "-w", workspace))


def dask() -> None:
    """The six real colonies on local cores, and on two Dask workers of this machine."""
    from distributed import LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, tempfile.TemporaryDirectory() as at:
        flows.ingest(SMRU, at)
        for seed, address in enumerate([None, cluster.scheduler_address] * 2):
            start = time.perf_counter()
            flows.production(at, seed=seed, settings={"compute": {"dask_scheduler": address}})
            print("dask" if address else "local", "warm" * (seed > 1), time.perf_counter() - start)


if __name__ == "__main__":
    main(ingest, queries, dask)
