"""Does the colony model find changes that are not there? Figures go in docs/validation.md.

`false_changes.py` runs every case, and `false_changes.py CASE...` some. To score a release instead,
unpack it and name its folder in SEALPOP_BASELINE. Fits are kept in the folder SEALPOP_FITS, if that
is set, and are not made again.
"""

import os
import pickle
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.colony_fits import fits
from benchmarks.simulations.changing_programmes import BIRTH_TREND, CASES, changing_programme
from sealpop import Settings
from sealpop.population.summaries.indicators import indicators

FIRST_SEED = int(os.environ.get("SEALPOP_FIRST_SEED", 0))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("SEALPOP_PROGRAMMES", 20)))
SHORT = {"sampling": {"chains": 2, "draws": 300, "tune": 150, "retries": 0}}
# Chains this short raise the first three by themselves, and the last stands in every fit.
PASSED_OVER = ("rhat", "ess", "tail ess", "divergences", "mended divergences", "default detection")
PAIRS = {f"Pair {c}": [f"Simulated colony {c}", f"Simulated colony {c + 1}"] for c in (1, 5)}
TOLD = {  # cases again, with what a user who knew of them would set
    "washed away, set": ("washed away", {"unseen_loss": {"mean": 0.15, "sd": 0.05}}),
    "weaners move, grouped": ("weaners move", {"groups": PAIRS}),
}


def scored(truth: pd.DataFrame, fit: dict[str, Any]) -> dict[str, float]:
    """Shares covered, errors in percent, and shares of regions, for one programme."""
    colony = truth.merge(fit["colony_production"], on=["colony", "season"])
    sums = truth.groupby(["region", "season"], as_index=False)["production"].sum()
    regional = sums.merge(fit["regional_production"])
    days = truth.merge(fit["phenology"], on=["colony", "season"])
    trends = fit["phenology_trends"].query("level == 'region' and term == 'season'")
    error = 100 * (colony["estimate"] / colony["production"] - 1)
    return {
        "colony": _inside(colony, colony["production"]).mean(),
        "struck": _inside(colony, colony["production"])[colony["struck"]].mean(),
        "region": _inside(regional, regional["production"]).mean(),
        "day": _inside(days, days["mean_birth_day"]).mean(),
        "day trend": _inside(trends, BIRTH_TREND).mean(),
        **_changes(sums, fit["regional_production_draws"]),
        "bias": 100 * (colony["estimate"].sum() / colony["production"].sum() - 1),
        "error": error.abs().mean(),
        "region error": 100 * (regional["estimate"] / regional["production"] - 1).abs().mean(),
        "day error": (days["estimate"] - days["mean_birth_day"]).abs().mean(),
        "width": 100 * ((colony["upper"] - colony["lower"]) / colony["production"]).median(),
        "seconds": fit["seconds"],
    }


def _inside(rows: pd.DataFrame, truth: Any) -> pd.Series:
    return (rows["lower"] <= truth) & (truth <= rows["upper"])


def _changes(sums: pd.DataFrame, draws: pd.DataFrame) -> dict[str, float]:
    """From the first three seasons to the last three; and the two indicators of pups."""
    wide = draws.astype({"region": str}).pivot(
        index="draw", columns=["region", "season"], values="pups"
    )
    pups = wide[list(zip(sums["region"], sums["season"], strict=True))].to_numpy(float)
    true = sums["production"].to_numpy(float)[None]
    by_region = [x.reshape(len(x), sums["region"].nunique(), -1) for x in (pups, true)]
    found, real = (100 * (x[..., -3:].sum(2) / x[..., :3].sum(2) - 1) for x in by_region)
    lower, upper = np.quantile(found, [0.025, 0.975], axis=0)
    said, was = (indicators(sums, {"pups": x}, Settings()) for x in (pups, true))
    false = (said["verdict"] == "crossed") & (was["verdict"] != "crossed")
    return {
        "change": ((lower <= real) & (real <= upper)).mean(),
        "change bias": (found.mean(axis=0) - real).mean(),
        "change width": (upper - lower).mean(),
        "fall found": (upper < 0).mean(),
        "false mean": false[said["indicator"] == "pups running mean"].mean(),
        "false trend": false[said["indicator"] == "pups trend"].mean(),
    }


def study(name: str) -> None:
    case, told = TOLD.get(name, (name, {}))
    simulated = [changing_programme(CASES[case], seed) for seed in SEEDS]
    folder = os.environ.get("SEALPOP_FITS")
    file = Path(folder, f"{name} {SEEDS.start}-{SEEDS.stop}.pickle") if folder else None
    if file and file.exists():
        fitted = pickle.loads(file.read_bytes())
    else:
        fitted = fits([(tables["counts"], SHORT | {"colony": told}) for tables in simulated])
        if file:
            file.write_bytes(pickle.dumps(fitted))
    rows = pd.DataFrame(scored(s["truth"], fit) for s, fit in zip(simulated, fitted, strict=True))
    checks = pd.concat([fit["checks"] for fit in fitted], keys=SEEDS)
    raised = checks[(checks["status"] != "pass") & ~checks["name"].isin(PASSED_OVER)]
    noted = checks[(checks["status"] == "pass") & (checks["advice"] != "")]
    worst = checks.groupby("name")["value"].max()
    print(f"{name}:", ", ".join(f"{k} {v:.3g}" for k, v in rows.mean().dropna().items()))
    print(
        f"    {raised.index.get_level_values(0).nunique()} of {len(SEEDS)} warn:",
        raised["name"].value_counts().to_dict(),
        f"and notes in the report: {noted['name'].value_counts().to_dict()}",
        f"R-hat {worst['rhat']:.2f}, divergences {worst['divergences']:.3f}",
        flush=True,
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or [*CASES, *(() if "SEALPOP_BASELINE" in os.environ else TOLD)]:
        study(name)
