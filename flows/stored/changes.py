"""What differs between two runs, and why the answer moved."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from catalog import lineage
from flows import config
from flows.stored import regional_estimates
from flows.stored.history import COLONIES, HAULOUTS, OTHER_ESTIMATORS, POPULATION, Fit, History
from flows.stored.run import Tables
from flows.stored.staleness import changed_data
from sealpop.checks import listed
from sealpop.inputs.tables import INPUTS
from sealpop.report.content.changes import Replaced

QUANTITIES = {COLONIES: "pups", HAULOUTS: "haulout", POPULATION: "animals"}
ESTIMATES = {
    "population_size": ["model", "region", "season"],
    "regional_production": ["estimator", "region", "season"],
    "colony_production": ["estimator", "colony", "season"],
    "haulout_index": ["level", "name", "period", "season"],
    "phenology": ["estimator", "colony", "season"],
    "phenology_trends": ["name", "level", "term"],
    "parameters": ["model", "parameter", "level"],
}


def differences(history: History, before: str, after: str) -> dict[str, pd.DataFrame]:
    """Between what really produced each run's figures, be that an earlier run's fit."""
    store = history.store
    old, new = (
        Tables(store, history.behind(name).values(), history.runs[name]["ingests"])
        for name in (before, after)
    )
    inputs = [
        lineage.changed_rows(store, name, old.ingests(name), new.ingests(name)).assign(table=name)
        for name in INPUTS
    ]
    settings = config.differences(_settings(history, before), _settings(history, after))
    return {
        "inputs": pd.concat(inputs, ignore_index=True)[["table", "row", "change"]],
        "settings": pd.DataFrame(
            [(name, *both) for name, both in settings.items()],
            columns=["setting", "before", "after"],
        ),
        "estimates": _estimates(old, new),
        "why": pd.DataFrame(_why(history, before, after), columns=["model", "what", "change"]),
    }


def _settings(history: History, run_id: str) -> dict[str, Any]:
    run = history.runs[run_id]
    settings = dict(run["settings"])
    for fit in history.behind(run_id).values():
        settings |= fit.settings
    return settings | {"versions": run["versions"]}


def _why(history: History, before: str, after: str) -> Iterator[tuple[str, str, str]]:
    old, new = (
        {COLONIES if s in OTHER_ESTIMATORS else s: fit for s, fit in history.behind(name).items()}
        for name in (before, after)
    )
    for step, fit in new.items():
        if step not in old:
            yield fit.model, "fit", f"only run {after} has one"
        elif not fit.is_same(old[step].id):
            for what, change in (
                *_moves(history, old[step], fit),
                *causes(history, old[step], fit),
            ):
                yield fit.model, what, change
    for fit in (fit for step, fit in old.items() if step not in new):
        yield fit.model, "fit", f"only run {before} has one"


def _moves(history: History, old: Fit, new: Fit) -> Iterator[tuple[str, str]]:
    a, b = (
        regional_estimates.of_fit(history.store, fit).query("region == 'Total'")
        for fit in (old, new)
    )
    for row in regional_estimates.newest(a.merge(b, on=regional_estimates.KEYS)).itertuples():
        digits = 1 if row.quantity == "mean_birth_day" else 0
        moved = f"{row.estimate_x:,.{digits}f} to {row.estimate_y:,.{digits}f}"
        yield "answer", f"{row.quantity} in {row.season} went from {moved}"


def causes(history: History, old: Fit, new: Fit) -> Iterator[tuple[str, str]]:
    if old.step != new.step:
        yield "estimator", f"{old.model} to {new.model}"
    for change in changed_data(history.store, new.tables, old.ingests, new.ingests):
        yield "data", change
    for change in config.in_words(_in_both(old.settings, new.settings)):
        yield "settings", change
    for step in _refitted(history, old, new):
        was, now = (
            f"run {history.fit(f.upstream[step]).fitted_in}" if step in f.upstream else "none"
            for f in (old, new)
        )
        yield "built on", f"the {step} results changed from {was} to {now}"
    if versions := _in_both(old.versions, new.versions):
        yield "versions", listed(config.in_words(versions), 3)


def replaced(history: History, old: Fit, new: Fit) -> Replaced:
    """All that differs between two fits of one step, for the report to put in words."""
    store, parts = history.store, []
    for table in new.tables:
        rows = lineage.changed_rows(store, table, old.ingests, new.ingests)
        kind = rows["kind"].mask(rows["kind"] == lineage.CHANGED, "corrected")
        parts.append(rows.assign(table=table, kind=kind))
    return Replaced(
        QUANTITIES[new.step],
        history.runs[old.fitted_in]["finished"][:10],
        regional_estimates.of_fit(store, old),
        (old.model, new.model),
        (Tables(store, [old], old.ingests), Tables(store, [new], new.ingests)),
        regional_estimates.stacked(parts, list(parts[0])),
        _in_both(old.settings, new.settings),
        [QUANTITIES[step] for step in _refitted(history, old, new) if step in QUANTITIES],
        bool(_in_both(old.versions, new.versions)),
    )


def _in_both(old: dict[str, Any], new: dict[str, Any]) -> config.Differences:
    """Those that only one release records are no change."""
    return config.differences(*({k: own[k] for k in old if k in new} for own in (old, new)))


def _refitted(history: History, old: Fit, new: Fit) -> list[str]:
    """The steps on which the two fits built differently."""
    return [
        step
        for step in old.upstream | new.upstream
        if step not in old.upstream
        or not history.fit(old.upstream[step]).is_same(new.upstream.get(step, ""))
    ]


def _estimates(old: Tables, new: Tables) -> pd.DataFrame:
    """Those in both runs that moved, the furthest first, in half-widths of the old interval."""
    parts = []
    for name, keys in ESTIMATES.items():
        both = old[name].merge(new[name], on=keys, suffixes=("", "_new"))
        both = both[(both["estimate"] - both["estimate_new"]).abs() > 0]
        moved = (both["estimate_new"] - both["estimate"]) / ((both["upper"] - both["lower"]) / 2)
        label = [
            " ".join(str(key) for key in row if pd.notna(key)).strip()
            for row in both[keys].to_numpy()
        ]
        columns = {"before": both["estimate"], "after": both["estimate_new"], "moved": moved}
        parts.append(pd.DataFrame({"table": name, "row": pd.Series(label, both.index), **columns}))
    table = pd.concat(parts, ignore_index=True)
    return table.sort_values("moved", key=lambda moved: -moved.abs(), ignore_index=True)
