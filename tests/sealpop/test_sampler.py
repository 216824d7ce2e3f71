"""A fit that more time cannot mend stops early, and says where the trouble is."""

import numpy as np
import pandas as pd
import pytest

from sealpop.inference.diagnostics import parameter_table, prior_check, sampler_checks
from sealpop.inference.sampler import sample_until_converged
from sealpop.inference.whitening import Whitening
from sealpop.settings import Sampling

pytestmark = pytest.mark.sampling


class Target:
    curved = False

    def __init__(self, function):
        self.function = function

    def __call__(self, x):
        return self.function(x)

    def unpack(self, draws):
        return {"stuck": draws[:, :1], "other": draws[:, 1:]}


def two_far_modes(x):
    miss = np.abs(x) - [0.6, 0]
    return -500 * miss @ miss, -1000 * miss * np.sign(x)


def thin_ring(x):
    radius = np.sqrt(x @ x)
    return -5e7 * (radius - 1) ** 2, -1e8 * (radius - 1) * x / radius


@pytest.mark.parametrize("function", [two_far_modes, thin_ring])
def test_a_hopeless_fit_is_not_retried(function):
    two, none, one = np.zeros(2), np.zeros(3, np.int64), np.zeros(1)
    plain = Whitening(
        np.arange(2), two, two + 1, none, none[:0].astype(np.uint32), two[:0].astype(np.float32),
        none[:2], two, none[:1], one,
    )  # fmt: skip
    attempts = []

    def assess(draws):
        attempts.append(draws)
        table = parameter_table({k: ([""], v) for k, v in draws.values.items()}, draws.chains, {})
        return None, sampler_checks(draws, table, [draws.values["other"]])

    sampling = Sampling(chains=8, draws=500, tune=100)
    checks = sample_until_converged(Target(function), sampling, 1, assess, whitening=plain)[1]
    assert len(attempts) == 1 and "stuck" in checks[0].advice
    assert (checks[-1].name, checks[-1].status) == ("stopped early", "fail")


def test_a_posterior_far_from_its_prior_is_named():
    columns = {"estimate": [8, 1], "lower": [7, 0], "upper": [9, 2], "parameter": ["far", "near"]}
    prior = {"level": "", "prior_mean": 0, "prior_sd": 1, "prior_lower": -2, "prior_upper": 2}
    check = prior_check(pd.DataFrame(columns | prior))
    assert (check.status, check.value) == ("warn", 8) and "near" not in check.advice
