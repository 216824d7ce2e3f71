"""Everything that the `sealpop` command does, as Python calls. See docs/python.md."""

from importlib import import_module
from typing import Any

# Loaded on first use, because a query should not wait for PyMC or Prefect.
_HOMES = {
    "ingest": "data",
    "retract": "data",
    "get_dataset": "data",
    "datasets": "lookup",
    "sql": "lookup",
    "tables": "lookup",
    "runs": "lookup",
    "verify": "lookup",
    "simulate": "simulated",
    "demo": "simulated",
    "run": "assessment",
    "production": "assessment",
    "population": "assessment",
    "recruitment": "assessment",
    "validate": "assessment",
    "repeat": "assessment",
    "Run": "stored",
    "open_run": "stored",
    "accept": "stored",
    "compare": "changes",
    "compare_populations": "changes",
    "export": "exporting",
    "report": "reporting",
    "design": "planning",
    "durations": "planning",
    "serve": "scheduling.serving",
    "BAD_INPUT": "workspace",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'flows' has no attribute {name!r}")
    return getattr(import_module(f"flows.{_HOMES[name]}"), name)
