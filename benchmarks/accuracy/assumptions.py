"""Are the shares in `assumptions` what refits give? Figures go in docs/validation.md."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import flows
from benchmarks.common import DATA, command, main, real
from sealpop import Result, Settings, fit_colonies, fit_population
from sealpop.answers.selection import TOTAL
from sealpop.sensitivity.cases import names_in
from sealpop.sensitivity.figures import draws_of
from sealpop.settings.names import as_changes, is_setting, paths_of

SEEDS = range(1, 7)  # the stored draws of all are pooled


def against_refits(
    fit: Callable[[Settings], Result], settings: Settings, quantity: str, names: Any
) -> None:
    """Each parameter that a setting can fix, and whose share is over 3%, at its posterior mean."""

    def variance(changes: dict[str, Any]) -> float:
        fits = [fit(settings.changed(seed=seed, **changes)) for seed in SEEDS]
        return float(np.log([draws_of(x.tables, quantity)[TOTAL].iloc[:, -1] for x in fits]).var())

    tables, usual = fit(settings).tables, variance({})
    shares = tables["assumptions"].query("quantity == @quantity")
    print(f"{quantity}: {shares['from_prior'].sum():.0%} from priors")
    for row in shares[shares["share"] > 0.03].itertuples():
        if is_setting(str(row.parameter)):
            levels = tables["parameters"].query("parameter == @row.parameter")
            paths = paths_of(str(row.parameter), names)
            fixed = as_changes(dict(zip(paths, levels["estimate"], strict=True)))
            removed = 1 - variance(fixed) / usual
            print(f"    {row.parameter}: {row.share:.0%}, and by a refit {removed:.0%}", flush=True)


def six_colonies() -> None:
    counts = real("smru-2018/*counts*")
    names = names_in({"counts": counts})
    against_refits(lambda settings: fit_colonies(counts, settings), Settings(), "pups", names)


def britain() -> None:
    series = real("uk-regional/pup*", "regional_series")
    surveys = real("uk-regional/pop*", "population_surveys")
    names = names_in({"regional_series": series})
    for model, given in (("survival", surveys), ("survival", None), ("varying", surveys)):
        print(model, "without the survey" if given is None else "with the survey")
        settings = Settings().changed(population={"model": model})
        against_refits(
            lambda x, given=given: fit_population(series, x, surveys=given),
            settings, "animals", names,
        )  # fmt: skip


def sensitivity() -> None:
    """The default analysis of both in one workspace: after `run`, and then again."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("smru-2018", "uk-regional"):
            flows.get_dataset(name, folder, local_copy=Path(DATA, name))
        print("run:", command("run", "-w", folder))
        official = flows.sql("FROM assessment", folder)
        print("sensitivity, and again:", [command("sensitivity", "-w", folder) for _ in range(2)])
        pd.testing.assert_frame_equal(flows.sql("FROM assessment", folder), official)
        grid = flows.sql("FROM sensitivity_grid WHERE region = 'Total'", folder)
        print(grid.pivot(index=["setting", "value"], columns="quantity", values="change").round(1))
        print(grid["error"].describe(), grid["note"].dropna().unique())


if __name__ == "__main__":
    main(six_colonies, britain, sensitivity)
