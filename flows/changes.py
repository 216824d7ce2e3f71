"""What differs between two runs, and between fits of the population model."""

import json
from typing import Any

import pandas as pd

from catalog.inputs import INPUTS
from flows.lookup import sql
from flows.stored import Run, open_run
from flows.workspace import Where
from sealpop.population.comparison import compare_population_fits

ESTIMATES = {
    "population_size": ["model", "region", "season"],
    "regional_production": ["estimator", "region", "season"],
    "colony_production": ["estimator", "colony", "season"],
    "phenology": ["estimator", "colony", "season"],
    "phenology_trends": ["name", "level", "term"],
    "parameters": ["model", "parameter", "level"],
}


def compare(
    before: str, after: str | None = None, workspace: Where = None
) -> dict[str, pd.DataFrame]:
    """`inputs`, `settings` and `estimates` that differ. `after` defaults to the newest run."""
    return differences(open_run(before, workspace), open_run(after, workspace))


def differences(old: Run, new: Run) -> dict[str, pd.DataFrame]:
    return {
        "inputs": _inputs(old, new),
        "settings": _settings(old, new),
        "estimates": _estimates(old, new),
    }


def compare_populations(workspace: Where = None) -> dict[str, pd.DataFrame]:
    """Every stored variant of the population model as `fits`, and `verdicts` on pairs of them."""
    fits = sql("FROM population_fits ORDER BY last_season, model, surveys", workspace)
    scores = sql("FROM history.population_scores", workspace)
    return {"fits": fits, "verdicts": compare_population_fits(fits, scores)}


def _inputs(old: Run, new: Run) -> pd.DataFrame:
    rows = []
    for name, table in INPUTS.items():
        if old.provenance["inputs"].get(name) == new.provenance["inputs"].get(name):
            continue
        before, after = (_by_key(run.tables[name], table.key) for run in (old, new))
        for key in sorted(before.keys() | after.keys()):
            a, b = before.get(key), after.get(key)
            if a is None or b is None:
                rows.append((name, key, "added" if a is None else "removed"))
            elif a != b:
                rows.append(
                    (name, key, "; ".join(f"{c}: {a[c]} to {b[c]}" for c in a if a[c] != b[c]))
                )
    return pd.DataFrame(rows, columns=["table", "row", "change"])


def _by_key(rows: pd.DataFrame, key: tuple[str, ...]) -> dict[str, dict[Any, Any]]:
    records = rows.convert_dtypes().astype("string").fillna("blank").to_dict("records")
    return {", ".join(r[k] for k in key if r[k] != "blank"): r for r in records}


def _settings(old: Run, new: Run) -> pd.DataFrame:
    before, after = (
        _flat(run.provenance["settings"] | {"versions": run.provenance["versions"]})
        for run in (old, new)
    )
    names = [name for name in before | after if before.get(name) != after.get(name)]
    rows = [(name, before.get(name, "unset"), after.get(name, "unset")) for name in names]
    return pd.DataFrame(rows, columns=["setting", "before", "after"])


def _flat(values: dict[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for name, value in values.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{name}.")
        elif value is not None:
            flat[prefix + name] = json.dumps(value, ensure_ascii=False)
    return flat


def _estimates(old: Run, new: Run) -> pd.DataFrame:
    """Those in both runs that moved, the furthest first, in half-widths of the old interval."""
    parts = []
    for name, keys in ESTIMATES.items():
        both = old.tables[name].merge(new.tables[name], on=keys, suffixes=("", "_new"))
        both = both[(both["estimate"] - both["estimate_new"]).abs() > 0]
        moved = (both["estimate_new"] - both["estimate"]) / ((both["upper"] - both["lower"]) / 2)
        label = [" ".join(map(str, row)).strip() for row in both[keys].to_numpy()]
        columns = {"before": both["estimate"], "after": both["estimate_new"], "moved": moved}
        parts.append(pd.DataFrame({"table": name, "row": pd.Series(label, both.index), **columns}))
    table = pd.concat(parts, ignore_index=True)
    return table.sort_values("moved", key=lambda moved: -moved.abs(), ignore_index=True)
