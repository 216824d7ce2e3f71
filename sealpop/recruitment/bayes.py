"""One log-normal for each cohort, with its mean and spread partly pooled, in PyMC."""

from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from sealpop.inference.density import Density, Problem
from sealpop.inference.diagnostics import parameter_table, posterior_tree, sampler_checks
from sealpop.inference.kernel_op import log_likelihood
from sealpop.inference.sampler import Draws, sample_until_converged
from sealpop.recruitment import kernel
from sealpop.recruitment.histories import Histories
from sealpop.results import Array, Check
from sealpop.settings import Settings

# name: mean and SD of a normal prior, on the log scale (ages and spreads) or the logit (rates)
PRIORS = {
    "median_age": (np.log(7), 0.4),
    "log_age_sd": (np.log(0.3), 0.5),
    "sd_age_by_cohort": (np.log(0.1), 0.7),
    "sd_spread_by_cohort": (np.log(0.3), 0.7),
    "capture": (0, 1.5),
    "first_breeder_survival": (1, 1.5),
    "survival": (1, 1.5),
}


def build_model(histories: Histories, conditional: bool) -> Problem:
    centre, width = np.array(list(PRIORS.values())).T.copy()
    with pm.Model(coords={"parameter": list(PRIORS), "cohort": histories.cohorts}) as model:
        x = pm.Normal("shared", centre, width, dims="parameter")
        mean = x[0] + pt.exp(x[2]) * pm.Normal("age_by_cohort", dims="cohort")
        log_sd = x[1] + pt.exp(x[3]) * pm.Normal("spread_by_cohort", dims="cohort")
        mixture = pt.stack([mean, mean, log_sd, log_sd, pt.ones_like(mean)], axis=1)
        data = [
            pm.Data("animals", histories.animals),
            pm.Data("max_age", histories.max_age),
            pm.Data("switches", np.array([histories.min_age, 1, conditional])),
        ]
        inputs = [mixture, pt.sigmoid(x[4:])]
        pm.Potential("histories", log_likelihood(kernel.log_likelihood, inputs, data))
    return Problem(model, start={"shared": centre})


def fit_pooled(
    histories: Histories, settings: Settings
) -> tuple[pd.DataFrame, Array, list[Check], object]:
    """Parameters, draws of the schedules (draw, cohort, age), checks and the posterior."""
    cohorts = [str(cohort) for cohort in histories.cohorts]

    def assess(draws: Draws) -> tuple[tuple[pd.DataFrame, Array, object], list[Check]]:
        x = draws.values["shared"].astype(float)
        mean = x[:, :1] + np.exp(x[:, 2:3]) * draws.values["age_by_cohort"]
        log_sd = x[:, 1:2] + np.exp(x[:, 3:4]) * draws.values["spread_by_cohort"]
        values = np.hstack([np.exp(x[:, :4]), special.expit(x[:, 4:])])
        reported = {name: ([""], values[:, [i]]) for i, name in enumerate(PRIORS)}
        reported["cohort_median_age"] = (cohorts, np.exp(mean))
        reported["cohort_log_age_sd"] = (cohorts, np.exp(log_sd))
        mixtures = np.stack([mean, mean, log_sd, log_sd, np.ones_like(mean)], axis=-1)
        schedules = np.array(
            [
                kernel.components(m, histories.max_age, histories.min_age, True)[:, 0, 0]
                for m in mixtures
            ]
        )
        table = parameter_table(reported, draws.chains, {})
        tree = posterior_tree(reported, draws, settings.model_dump_json())
        return (table, schedules, tree), sampler_checks(draws, table, [mean])

    density = Density(partial(build_model, histories, settings.recruitment.conditional))
    (table, schedules, tree), checks = sample_until_converged(
        density, settings.sampling.careful(), settings.seed, assess
    )
    return table, schedules, checks, tree
