"""Everything that the `sealpop` command does, as Python calls. See docs/python.md."""

from importlib import import_module
from typing import Any

# Loaded on first use, because a query should not wait for PyMC or Prefect.
_HOMES = {
    name: home
    for home, names in {
        "calls.data": ("ingest", "retract", "get_dataset"),
        "calls.fits": (
            "run",
            "production",
            "forecast",
            "population",
            "recruitment",
            "retrospective",
            "validate",
            "repeat",
        ),
        "calls.lookup": ("datasets", "sql", "tables", "runs", "verify", "why_stale"),
        "calls.planning": ("design", "durations"),
        "calls.results": (
            "open_run",
            "accept",
            "compare",
            "compare_populations",
            "report",
            "export",
        ),
        "calls.simulated": ("simulate", "demo"),
        "scheduling.serving": ("serve",),
        "stored.run": ("Run",),
        "workspace": ("BAD_INPUT",),
    }.items()
    for name in names
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'flows' has no attribute {name!r}")
    return getattr(import_module(f"flows.{_HOMES[name]}"), name)
