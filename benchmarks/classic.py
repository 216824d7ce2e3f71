"""The single-colony estimators."""

import time
from itertools import product

import numpy as np
import pandas as pd
from common import main, real

from sealpop.classic import daily
from sealpop.classic.mle import fit_mle, fit_season
from sealpop.parallel import spread
from sealpop.settings import Mle


def six_colonies() -> None:
    """The real colonies, after imports."""
    counts, start = real("smru-2018/*counts*"), time.perf_counter()
    fit_mle(counts)
    print(f"{time.perf_counter() - start:.2f} s")


def one_dataset(job: tuple[int, int, int, int]) -> dict[str, object]:
    pups, first, gap, surveys = job
    days, options = first + gap * np.arange(surveys), Mle()
    born = pups * daily.births(np.array([[50.0, 10, 5]]), options)[0]
    mean, variance = (born @ per_birth for per_birth in daily.per_birth(days, options))
    counts = np.random.default_rng(job).normal(mean, np.sqrt(variance)).clip(0)
    fit = fit_season(days, counts[:surveys], counts[surveys:], options)
    return fit | {"pups": pups, "usual": surveys >= 4 and gap >= 15}


def study() -> None:
    """The paper's 1,500 simulated data sets."""
    jobs = list(product(range(100, 1001, 100), range(25, 51, 5), (1, 5, 10, 15, 20), range(1, 6)))
    fits = pd.DataFrame(spread(one_dataset, jobs))
    usual = fits[fits["usual"]].dropna(subset="se")
    inside = usual["pups"].between(usual["lower"], usual["upper"])
    print(f"no interval: {fits['se'].isna().sum()}; {len(usual)} usual, cover {inside.mean():.3f}")
    print(usual[["day", "sd_days", "shape"]].agg(["min", "median", "max"]))


if __name__ == "__main__":
    main(six_colonies, study)
