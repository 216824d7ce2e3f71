"""The population model against the papers and against simulations."""

import time

import numpy as np
import pandas as pd
from common import SHORT, main, real

from sealpop.parallel import spread
from sealpop.population.fit import fit_population
from sealpop.recruitment.fit import fit_recruitment
from sealpop.settings import Settings
from sealpop.simulation.population import Demography, grow


def _british(recruitment_draws: pd.DataFrame | None = None, **options: object) -> None:
    series = real("uk-regional/pup*", "regional_series")
    surveys = real("uk-regional/pop*", "population_surveys")
    start, settings = time.perf_counter(), Settings().changed(population=options)
    result = fit_population(series, settings, surveys=surveys, recruitment_draws=recruitment_draws)
    seconds = time.perf_counter() - start
    print(options, f"{seconds:.0f} s", [(c.name, c.value) for c in result.checks[:3]])
    print(result.tables["population_size"].groupby("region").tail(1).iloc[:, :6].round())
    print(result.tables["population_fits"][["recruitment", "elpd", "mean_aic"]].to_numpy())
    print(
        result.tables["parameters"].query("level == ''").iloc[:, [0, 2, 3, 4]].round(3).to_numpy()
    )


def published() -> None:
    """The papers' analyses."""
    _british()
    _british(use_surveys=False)
    _british(model="survival-2004", last_season=2003)
    _british(model="fecundity-2004", last_season=2003)


def noise() -> None:
    """The slowest variant."""
    _british(demographic_noise=True, movement=True)


def later_recruitment() -> None:
    """The Isle of May's schedule in place of recruitment at six."""
    histories = real("isle-of-may/*", "capture_histories")
    draws = fit_recruitment(histories).tables["recruitment_draws"]
    _british(draws)
    _british(draws, use_surveys=False)


def replicate(seed: int) -> dict[str, bool]:
    rng, vital = np.random.default_rng(seed), Demography()
    start, capacity = np.array([1300, 1400, 7500, 4700]), np.array([15500, 3100, 11700, 17800])
    pups, animals = grow(start, capacity, 27, vital, rng)
    names = ["North Sea", "Inner Hebrides", "Outer Hebrides", "Orkney"]
    counted = pd.DataFrame(pups * rng.normal(1, 111**-0.5, pups.shape), columns=names)
    series = counted.reset_index(names="season").melt("season", None, "region", "pups")
    total = animals.sum(axis=1)
    estimate = rng.gamma(100, total[24] / 100)
    survey = pd.DataFrame({"season": [24], "estimate": [estimate], "se": [0.1 * estimate]})
    tables = fit_population(series, SHORT, surveys=survey).tables
    fit, found = tables["population_fits"].iloc[0], tables["parameters"].set_index("parameter")
    covered = {n: found["lower"][n] <= v <= found["upper"][n] for n, v in vars(vital).items()}
    return covered | {"total": fit["lower"] <= total[-1] <= fit["upper"]}


def recovery() -> None:
    """Forty exact binomial simulations: how often each 95% interval holds the truth."""
    print(pd.DataFrame(spread(replicate, range(40))).sum())


if __name__ == "__main__":
    main(published, noise, later_recruitment, recovery)
