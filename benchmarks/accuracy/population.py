"""The population model against the papers and against simulations."""

import tempfile
import time

import numpy as np
import pandas as pd

import flows
from benchmarks.common import DATA, SHORT, main, real
from sealpop.answers.comparison import akaike_weights, model_average
from sealpop.draws import draws_table
from sealpop.parallel import spread
from sealpop.population.fit import fit_population
from sealpop.population.process.simulation import Demography, grow
from sealpop.recruitment.fit import fit_recruitment
from sealpop.results import Result
from sealpop.settings import Settings


def _british(recruitment_draws: pd.DataFrame | None = None, **options: object) -> Result:
    series = real("uk-regional/pup*", "regional_series")
    surveys = real("uk-regional/pop*", "population_surveys")
    start, settings = time.perf_counter(), Settings().changed(population=options)
    result = fit_population(series, settings, surveys=surveys, recruitment_draws=recruitment_draws)
    _show(result, f"{options}: {time.perf_counter() - start:.0f} s")
    return result


def _show(result: Result, title: str) -> None:
    print(title, result.model, [(c.name, c.status, round(c.value or 0, 3)) for c in result.checks])
    past = result.tables["population_size"].query("not projected")
    print(
        past.groupby("region").tail(1)[["region", "season", "estimate", "lower", "upper"]].round()
    )
    print(result.tables["population_fits"][["recruitment", "elpd", "mean_aic"]].to_numpy())
    shared = result.tables["parameters"].query("level == ''")
    print(shared.iloc[:, [0, 2, 3, 4]].round(3).to_numpy(), flush=True)


def published() -> None:
    """The papers' analyses, and the Akaike weights and averaged total of the 2004 models."""
    _british(model="survival")
    _british(model="survival", use_surveys=False)
    both = [_british(model=f"{rate}-2004", last_season=2003) for rate in ("survival", "fecundity")]
    fits, draws = (
        pd.concat(r.tables[t] for r in both) for t in ("population_fits", "population_size_draws")
    )
    print(akaike_weights(fits).to_numpy(), model_average(fits, draws), sep="\n")


def varying() -> None:
    """Changing rates on the British totals, for three seeds."""
    series = real("uk-regional/pup*", "regional_series")
    surveys = real("uk-regional/pop*", "population_surveys")
    fit_population(series, SHORT.changed(population={"model": "survival"}))  # compiles
    for seed in (1, 2, 3):
        start, settings = time.perf_counter(), Settings(seed=seed)
        result = fit_population(
            series, settings.changed(population={"model": "varying"}), surveys=surveys
        )
        _show(result, f"seed {seed}: {time.perf_counter() - start:.0f} s")


def cape_shirreff() -> None:
    """A real collapse, with only the species profile set."""
    with tempfile.TemporaryDirectory() as workspace:
        done = flows.get_dataset("south-shetlands", workspace, local_copy=DATA / "south-shetlands")
    totals = done[0].rows.query("colony == 'CS'")
    series = totals.assign(region="Cape Shirreff", cv=totals["se"] / totals["pups"])
    start = time.perf_counter()
    result = fit_population(series, Settings().changed(species={"profile": "antarctic fur seal"}))
    _show(result, f"{time.perf_counter() - start:.0f} s")
    print(result.tables["indicators"].query("region == 'Total'").round(2).to_string())


def shared_error() -> None:
    """Simulated totals that share an error with SD 0.2 on the log scale: the SD that is left."""
    rng = np.random.default_rng(0)
    pups = grow(np.array([1000, 3000]), np.array([9000, 6000]), 25, Demography(), rng).pups
    totals = pd.DataFrame(pups * rng.lognormal(0, 0.04, pups.shape), columns=["A", "B"])
    totals = totals.reset_index(names="season").melt("season", None, "region", "estimate")
    errors = rng.lognormal(0, 0.2, (1000, 1)) * rng.lognormal(0, 0.04, (1000, len(totals)))
    draws = draws_table(totals[["region", "season"]], pups=totals["estimate"].to_numpy() * errors)
    for model in ("survival", "varying"):
        settings = Settings().changed(population={"model": model})
        colony = {"colony_totals": totals.assign(share_imputed=0), "colony_draws": draws}
        found = fit_population(None, settings, **colony).tables["population_size_draws"]
        last = found.query("region == 'Total' and season == 24")
        print(model, np.log(last[["pups", "animals"]].astype(float)).std().round(3).to_dict())


def noise() -> None:
    """The slowest variant."""
    _british(model="survival", demographic_noise=True, movement=True)


def later_recruitment() -> None:
    """The Isle of May's schedule in place of recruitment at six."""
    histories = real("isle-of-may/*", "capture_histories")
    draws = fit_recruitment(histories).tables["recruitment_draws"]
    _british(draws, model="survival")
    _british(draws, model="survival", use_surveys=False)


def replicate(seed: int) -> dict[str, bool]:
    rng, vital = np.random.default_rng(seed), Demography()
    start, capacity = np.array([1300, 1400, 7500, 4700]), np.array([15500, 3100, 11700, 17800])
    truth = grow(start, capacity, 27, vital, rng)
    pups, animals = truth.pups, truth.animals
    names = ["North Sea", "Inner Hebrides", "Outer Hebrides", "Orkney"]
    counted = pd.DataFrame(pups * rng.normal(1, 111**-0.5, pups.shape), columns=names)
    series = counted.reset_index(names="season").melt("season", None, "region", "pups")
    total = animals.sum(axis=1)
    estimate = rng.gamma(100, total[24] / 100)
    survey = pd.DataFrame({"season": [24], "estimate": [estimate], "se": [0.1 * estimate]})
    tables = fit_population(
        series, SHORT.changed(population={"model": "survival"}), surveys=survey
    ).tables
    fit, found = tables["population_fits"].iloc[0], tables["parameters"].set_index("parameter")
    rates = {name: rate for name, rate in vars(vital).items() if not name.endswith("_catch")}
    covered = {n: found["lower"][n] <= v <= found["upper"][n] for n, v in rates.items()}
    return covered | {"total": fit["lower"] <= total[-1] <= fit["upper"]}


def recovery() -> None:
    """Forty exact binomial simulations: how often each 95% interval holds the truth."""
    print(pd.DataFrame(spread(replicate, range(40))).sum())


if __name__ == "__main__":
    main(published, varying, cape_shirreff, shared_error, noise, later_recruitment, recovery)
