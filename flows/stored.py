"""A stored run, opened for reading."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from catalog import query, runs
from catalog.errors import CatalogError
from catalog.inputs import INPUTS
from catalog.results import RESULTS
from catalog.store import Store
from flows.workspace import Where, open_store


@dataclass(frozen=True)
class Run:
    id: str
    workspace: Path
    provenance: dict[str, Any] = field(repr=False)  # its row of `runs`

    @cached_property
    def tables(self) -> "Tables":
        """Its results and the inputs that it saw, by table name. Empty where it has none."""
        return Tables(self, self.provenance["steps"])

    @cached_property
    def context(self) -> "Tables":
        """The same with the results that it built on or stood beside, as its report shows them."""
        return Tables(self, self.provenance["used"] | self.provenance["steps"])

    @property
    def failed(self) -> bool:
        return bool((self.tables["checks"]["status"] == "fail").any())

    @property
    def report(self) -> Path:
        return self.workspace / "reports" / self.id / "report.html"

    def posterior(self, model: str = "hierarchical") -> Path:
        """The file that `arviz.from_netcdf` opens."""
        steps = {
            m: Store(self.workspace).entry("steps", s) for m, s in self.provenance["steps"].items()
        }
        sampled = [name for name, step in steps.items() if step.has(runs.POSTERIOR)]
        if model not in sampled:
            raise CatalogError(
                f"Run {self.id} has posteriors for: {', '.join(sampled) or 'nothing'}."
            )
        return steps[model].file(runs.POSTERIOR)


class Tables(Mapping[str, pd.DataFrame]):
    """Read on first use."""

    def __init__(self, run: Run, steps: dict[str, str]) -> None:
        self._store, self._ingests = Store(run.workspace), run.provenance["ingests"]
        self._steps = list(steps.values())
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            if name in INPUTS:
                self._read[name] = query.read_input(self._store, name, self._ingests)
            else:
                self._read[name] = query.read_result(self._store, self._steps, name)
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*INPUTS, *RESULTS])

    def __len__(self) -> int:
        return len(INPUTS) + len(RESULTS)


def open_run(run_id: str | None = None, workspace: Where = None) -> Run:
    """By its id, or the start or end of it; by default the newest."""
    store = open_store(workspace)
    entry = runs.find_run(store, run_id)
    return Run(entry.id, store.root, {k: v for k, v in entry.manifest.items() if k != "files"})


def accept(run_id: str, workspace: Where = None) -> Run:
    """Make a run's results current, although it is old or failed a check."""
    run = open_run(run_id, workspace)
    runs.accept(Store(run.workspace), run.id)
    return run
