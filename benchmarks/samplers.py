"""Our sampler beside nutpie's and PyMC's, on real data. Figures go in docs/sampler.md."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pymc as pm

import sealpop
from benchmarks.agreement import differences, draws_of
from benchmarks.common import main, published, real
from sealpop import Result, Settings
from sealpop.checks import OF_SAMPLER
from sealpop.haulout import model as haulout
from sealpop.inference.diagnostics.convergence import convergence

BRITAIN = Settings().changed(population={"model": "survival"})


def _fits() -> dict[str, tuple[Callable[..., Result], Callable[[], pm.Model], Settings]]:
    """By name: the fit, its PyMC model and its settings."""
    counts, ashore = real("smru-2018/*counts*"), published("baltic-grey", "haulout_counts")
    series = real("uk-regional/pup*", "regional_series")
    surveys = real("uk-regional/pop*", "population_surveys")
    sites = haulout.prepare({"haulout_counts": ashore}, Settings())
    return {
        "six colonies": (
            partial(sealpop.fit_colonies, counts),
            partial(sealpop.colony_model, counts),
            Settings(),
        ),
        "Baltic haul-outs": (
            partial(sealpop.fit_haulouts, ashore),
            lambda: haulout.build_model(*sites, Settings()),
            Settings(),
        ),
        "British population": (
            partial(sealpop.fit_population, series, surveys=surveys),
            partial(sealpop.population_model, series, BRITAIN, surveys=surveys),
            BRITAIN,
        ),
    }


def _report(sampler: str, seconds: float, draws: Any, divergent: float) -> None:
    rhat, ess, tail = convergence([draws.reshape(-1, draws.shape[2])], len(draws))
    print(
        f"    {sampler}: {seconds:.0f} s, R-hat {np.nanmax(rhat):.3f}, least ESS "
        f"{np.nanmin(ess):.0f} ({np.nanmin(ess) / seconds:.1f} a second), least tail ESS "
        f"{np.nanmin(tail):.0f}, divergent {100 * divergent:.2f}%",
        flush=True,
    )


def agreement() -> None:
    """Whole fits with default settings, and every stored quantity of each."""
    for name, (fit, _, settings) in _fits().items():
        print(name)
        fit(settings.changed(sampling={"quick": True}))  # loads the compiled code
        chains = []
        for sampler in ("hmc", "nutpie"):
            start = time.perf_counter()
            result = fit(settings.changed(sampling={"sampler": sampler}))
            seconds, (names, draws) = time.perf_counter() - start, draws_of(result.posterior)
            checks = {check.name: check.value or 0 for check in result.checks}
            _report(sampler, seconds, draws, checks[OF_SAMPLER[3]])
            chains.append(draws)
        apart = differences(names, *chains)
        summary = apart.std(), apart.abs().max(), apart.abs().idxmax()
        print(f"    {len(names)} quantities, in Monte Carlo errors:")
        for statistic in apart:
            sd, most, name = (of_each[statistic] for of_each in summary)
            print(f"        {statistic}: SD {sd:.2f}, largest {most:.1f}, of {name}")


def pymc() -> None:
    """`pm.sample` on the model as users get it, compiling included, with its default tuning."""
    for name, (_, build, _) in _fits().items():
        print(name)
        with build():
            start = time.perf_counter()
            fit = pm.sample(
                cores=2, progressbar=False, random_seed=1, compute_convergence_checks=False
            )
        divergent = float(fit["sample_stats"]["diverging"].mean())
        _report("pm.sample", time.perf_counter() - start, draws_of(fit)[1], divergent)


if __name__ == "__main__":
    main(agreement, pymc)
