"""A what-if in words, and its figures beside the official ones."""

import pandas as pd

from flows.stored import regional_estimates
from flows.stored.history import OTHER_ESTIMATORS, SENSITIVITY, History
from sealpop.answers.rounding import column_places, with_interval
from sealpop.checks import listed
from sealpop.settings.implied import GIVEN, as_written


def label(history: History, run_id: str) -> str:
    """What makes the run a what-if. Empty if it is none."""
    if run_id not in history.what_ifs:
        return ""
    run = history.runs[run_id]
    why = [f"uses the {model} estimator" for model in run["steps"] if model in OTHER_ESTIMATORS]
    why += ["shows how the answer moves"] if SENSITIVITY in run["steps"] else []
    overrides = run.get("overrides", {})
    if changes := [
        f"its own {name}" if new == GIVEN else f"{name} = {new}"
        for name, (_, new) in as_written(overrides).items()
        if name not in ("seed", "sampling.quick") and not name.startswith("sensitivity.")
    ]:
        why.append(f"overrides sealpop.toml with {listed(changes, 6)}")
    if "sampling.quick" in overrides:
        return "This is a quick fit: approximate, and not the official answer." + (
            f" It {' and '.join(why)}." * bool(why)
        )
    otherwise = "builds on a what-if" if "overrides" in run else "differs from sealpop.toml"
    return f"This is a what-if, not the official answer. It {' and '.join(why) or otherwise}."


def beside(history: History, run_id: str) -> pd.DataFrame:
    """Its last season's figures, as text, with the official ones of the same season."""
    store, run_fits = history.store, map(history.fit, history.runs[run_id]["steps"].values())
    mine, official = (
        regional_estimates.stacked(
            [regional_estimates.of_fit(store, fit) for fit in fits], regional_estimates.COLUMNS
        )
        for fits in (run_fits, history.answer.values())
    )

    mine = regional_estimates.newest(mine)
    places = {
        quantity: column_places(rows, whole=quantity != "mean_birth_day")
        for quantity, rows in mine.groupby("quantity")
    }

    def text(rows: pd.DataFrame) -> list[str]:
        return [
            "none" if pd.isna(row.estimate) else with_interval(row, places=places[row.quantity])
            for row in rows.itertuples()
        ]

    same = official.set_index(regional_estimates.KEYS).reindex(
        pd.MultiIndex.from_frame(mine[regional_estimates.KEYS])
    )
    return mine[regional_estimates.KEYS].assign(
        **{"what-if": text(mine), "official": text(same.reset_index())}
    )
