"""The sampler finds known answers. A fit that more time cannot mend stops early, and says why."""

from functools import partial

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, stats

from sealpop.checks import Check
from sealpop.draws import interval
from sealpop.inference.density import Density, LoopArguments
from sealpop.inference.diagnostics.checks import parameter_table, prior_check, sampler_checks
from sealpop.inference.diagnostics.convergence import convergence
from sealpop.inference.precondition.coupling import Coupling, uncoupled
from sealpop.inference.precondition.hessian import factored
from sealpop.inference.precondition.laplace import whitened
from sealpop.inference.precondition.ridge import Ridge
from sealpop.inference.precondition.whitening import Whitening, leaning, to_model
from sealpop.inference.samplers.chain import run_chain
from sealpop.inference.samplers.interface import Chain, Stop
from sealpop.inference.samplers.pilots import find_whitening
from sealpop.inference.samplers.sampling import sample, sample_until_converged
from sealpop.settings import Sampling

pytestmark = pytest.mark.sampling


def assert_drawn_from(draws, cdf, chains=4):
    """In the middle and both tails, within four Monte Carlo errors."""
    for p in (0.025, 0.25, 0.5, 0.75, 0.975):
        below = (cdf(draws) < p).astype(float)
        ess = convergence([below[:, None]], chains)[1].item()
        assert ess > 500 and abs(below.mean() - p) < 4 * np.sqrt(p * (1 - p) / ess), p


def test_skewed_bounded_and_heavy_tailed_targets_are_drawn_exactly_however_the_chains_are_run():
    with pm.Model() as model:
        pm.Gamma("gamma", 0.8, 2)
        pm.Beta("beta", 2, 9)
        pm.StudentT("t", 4, mu=3, sigma=0.01)
    exact = {"gamma": stats.gamma(0.8, scale=0.5), "beta": stats.beta(2, 9)}
    attempts = []

    def assess(draws):
        attempts.append(draws.jobs[0].thin)
        for name, known in (exact | {"t": stats.t(4, 3, 0.01)}).items():
            assert_drawn_from(draws.values[name], known.cdf)
        return None, [Check("ess", "warn", 0, "")]

    sample_until_converged(Density(model), Sampling(draws=5000), 1, assess)
    assert attempts == [1, 2, 4]


@pytest.mark.parametrize("error", [0.1, 1, 10])
def test_a_funnel_is_drawn_exactly_whatever_the_data_say_of_its_effects(error):
    y = np.random.default_rng(0).normal(0, np.hypot(1, error), 8)
    with pm.Model() as model:
        sd = pm.HalfNormal("sd", 2)
        pm.Normal("y", pm.Normal("effect", 0, sd, shape=8), error, observed=y)
    grid = np.linspace(0, 15, 5000)
    height = stats.norm.pdf(y[:, None], 0, np.hypot(grid, error)).prod(0) * np.exp(-(grid**2) / 8)
    below = integrate.cumulative_trapezoid(height, initial=0)
    density = Density(model)
    draws = sample(density, find_whitening(density, 1), Sampling(draws=5000), 1)
    assert_drawn_from(draws.values["sd"], partial(np.interp, xp=grid, fp=below / below[-1]))


def test_an_error_that_many_effects_could_absorb_is_drawn_exactly_and_briskly():
    """Only a few of the effects are seen twice, so the counts say little of the error."""
    rng, unit = np.random.default_rng(0), np.r_[:2000, :15]
    y = rng.normal(size=2000)[unit] + rng.normal(0, 0.2, len(unit))
    with pm.Model(coords={"unit": range(2000)}) as model:
        error = pm.LogNormal("error", np.log(0.2), 0.15)
        pm.Normal("y", pm.Normal("effect", dims="unit")[unit], error, observed=y)
    grid = np.linspace(0.08, 0.45, 2000)[:, None]
    terms = [
        stats.lognorm.logpdf(grid, 0.15, scale=0.2),
        stats.norm.logpdf(y[15:2000], 0, np.hypot(1, grid)),
        stats.norm.logpdf(y[:15] - y[2000:], 0, np.sqrt(2) * grid),
        stats.norm.logpdf(y[:15] + y[2000:], 0, np.sqrt(4 + 2 * grid**2)),
    ]
    height = sum(term.sum(axis=1) for term in terms)
    below = integrate.cumulative_trapezoid(np.exp(height - height.max()), initial=0)
    owners = {"unit": np.column_stack([np.arange(2000) // 100, np.arange(2000) // 10])}
    density = Density(model, ["error"], nesting=owners)
    draws = sample(density, find_whitening(density, 1), Sampling(), 1)
    cdf = partial(np.interp, xp=grid[:, 0], fp=below / below[-1])
    assert_drawn_from(draws.values["error"], cdf)


def test_paths_that_are_retaken_in_smaller_steps_leave_the_posterior_as_it_is():
    """Each coordinate is twelve times narrower above 0, where the usual step is unstable."""
    with pm.Model() as model:
        x = pm.Normal("x", shape=2)
        pm.Potential("narrow", -143 / 2 * pm.math.maximum(x, 0) ** 2)
    start = Stop(np.zeros(2), np.array([[0.0, 0], [1, 1]]), np.array([0.3, 2, 100, 0, 0, 0]))
    density = Density(model)
    jobs = (Chain(density, plain_whitening(), (c,), 0, 40_000, 0.8, resume=start) for c in range(4))
    legs = [run_chain(job) for job in jobs]
    assert legs[0].stats["n_steps"].mean() > 15  # twice what one attempt takes

    def cdf(x):
        return np.where(x < 0, 24 * stats.norm.cdf(x), 11 + 2 * stats.norm.cdf(12 * x)) / 13

    assert_drawn_from(np.concatenate([leg.draws[:, 0] for leg in legs]), cdf)


def test_a_divergence_that_smaller_steps_mend_is_counted():
    def walled(x):
        beyond = np.maximum(np.abs(x) - 1.2, 0)
        return -x @ x / 2 - 1200 * beyond @ beyond, -x - 2400 * beyond * np.sign(x)

    start = Stop(np.zeros(2), np.array([[0.0, 0], [1, 1]]), np.array([0.1, 2, 100, 0, 0, 0]))
    job = Chain(Target(walled), plain_whitening(), (1,), 0, 300, 0.8, resume=start)
    of_draws = run_chain(job).stats
    assert of_draws["mended_share"].mean() > 0.02 > of_draws["divergent_share"].mean()


@pytest.fixture(scope="module")
def nested():
    """Colonies in regions, with bends that the data see only as a running sum."""
    colony, rng = np.arange(6).repeat(10), np.random.default_rng(0)
    owners = {
        "region": np.array([[0, -1], [1, -1]]),
        "bend": np.column_stack([colony // 3, colony]),
    }
    with pm.Model(coords={name: range(len(own)) for name, own in owners.items()}) as model:
        bend = pm.Normal("by_bend", 0, pm.HalfNormal("sd", 1), dims="bend")
        mean = pm.Normal("mean") + pm.Normal("by_region", 1, 2, dims="region")[colony // 3]
        summed = np.kron(np.eye(6), np.tri(10)) @ bend
        pm.Normal("y", mean + summed, 0.5, observed=rng.normal(size=60))
    return Density(model, nesting=owners)


def test_the_hessian_by_blocks_is_the_whole_hessian(nested):
    x = nested.start
    order, blocks, roots = factored(nested, x[None])
    whole = np.array([nested(x)[1] - nested(x + e)[1] for e in np.eye(len(x))[order]])[:, order]
    root = np.zeros_like(whole)
    for block, own in zip(blocks, roots, strict=True):
        root[block.rows, block.meets] = own
    assert len(blocks) == 9 and np.allclose(root.T @ root, whole, atol=1e-4)


def test_the_whitening_has_the_jacobian_and_gradient_that_it_claims(nested):
    w, n = find_whitening(nested, 1), len(nested.start)
    assert (w.gives < 0).any()  # some axes are turned
    drivers, one = np.array([nested.scales[0], 5]), np.ones(1)
    shift, stretch = np.random.default_rng(2).normal(0, 0.1, (2, 2, n)).astype(np.float32)
    shift[:, drivers], stretch[:, drivers] = [[0, 0.3], [0, 0]], 0
    total = stretch.sum(axis=1, dtype=float)
    coupling = Coupling(drivers, shift, stretch, total, nested.scales, one / 4, 2 * one, one / 2)
    u = np.random.default_rng(3).normal(size=n)
    plain, w, lean = w, w._replace(coupling=coupling), leaning(w, u[None])
    assert np.abs(lean).max() > 0.1
    again = to_model(w, uncoupled(coupling, u[None], lean)[0])[0]
    assert again == pytest.approx(to_model(plain, u)[0], abs=1e-5)
    slope, bend = np.random.default_rng(4).normal(0, 0.2, (2, n)) * (np.arange(n) != 7)
    w = w._replace(ridge=Ridge(7, 0.2, 1.5, -0.4, slope, bend))

    def slopes(function, z):
        return np.array([(function(z + e) - function(z - e)) / 0.02 for e in 0.01 * np.eye(n)])

    missed = []
    for z in np.random.default_rng(1).normal(size=(3, n)):
        jacobian = slopes(lambda z: to_model(w, z)[0], z)
        missed.append(np.linalg.slogdet(jacobian)[1] - to_model(w, z)[1])
        expected = slopes(lambda z: whitened(nested, w, z)[0], z)
        assert whitened(nested, w, z)[1] == pytest.approx(expected, abs=0.005, rel=0.001)
    assert np.ptp(missed) < 0.001


def test_many_colonies_that_feel_only_sums_of_shared_effects_still_whiten_to_unit_curvature():
    colony, season = np.divmod(np.arange(300 * 5), 5)
    owners = {"colony": np.column_stack([np.zeros(300), np.arange(300)])}
    with pm.Model(coords={"colony": range(300)}) as model:
        shared = pm.Normal("by_season", shape=5) + np.tri(5) @ pm.Normal("steps", shape=5)
        own = pm.Normal("by_colony", dims="colony")[colony]
        pm.Normal("y", pm.Normal("mean") + shared[season] + own, 0.1, observed=np.sin(colony))
    density = Density(model, nesting=owners)
    w, n = find_whitening(density, 1), len(density.start)
    assert ((w.takes < 0) & (w.gives < 0)).sum() == 1  # a colony's level meets one sum of eleven
    at_mode = whitened(density, w, np.zeros(n))[1]
    curvature = np.array([at_mode - whitened(density, w, e)[1] for e in np.eye(n)])
    assert np.linalg.eigvalsh(curvature) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("length", [101, 1000])
def test_rhat_ess_and_intervals_are_those_of_arviz_and_numpy(length):
    noise = np.random.default_rng(length).normal(size=(4, length))
    apart = np.arange(4)[:, None]
    kinds = [noise, noise.cumsum(1), np.diff(noise, prepend=0), noise.round(), noise * (1 + apart)]
    kinds += [noise + 0.2 * apart, noise + np.roll(noise, 1, 1), 1 / noise]
    draws = np.column_stack([x.ravel() for x in kinds])
    rhat, ess, tail = convergence([draws], 4)
    assert rhat == pytest.approx([float(az.rhat(x)) for x in kinds], abs=0.001)
    assert ess == pytest.approx([float(az.ess(x)) for x in kinds], rel=0.01)
    tails = [float(az.ess(x, method="tail", prob=(0.05, 0.95))) for x in kinds]
    assert tail == pytest.approx(tails, rel=0.01)
    found = interval(draws)
    assert np.allclose([found["lower"], found["upper"]], np.quantile(draws, [0.025, 0.975], 0))


class Target:
    """A density in plain Python."""

    curved, scales = False, ()

    def __init__(self, function):
        self.function = function

    def __call__(self, x):
        return self.function(x)

    def loop_arguments(self, x):
        def run(x, *_):
            value, gradient = self.function(x)
            return (value,), gradient

        return LoopArguments((partial(run), None, None), (None, None), False)

    def unpack(self, draws):
        return {"stuck": draws[:, :1], "other": draws[:, 1:]}


def two_far_modes(x):
    miss = np.abs(x) - [0.6, 0]
    return -500 * miss @ miss, -1000 * miss * np.sign(x)


def thin_ring(x):
    radius = np.sqrt(x @ x)
    return -5e7 * (radius - 1) ** 2, -1e8 * (radius - 1) * x / radius


def plain_whitening():
    two, none, one = np.zeros(2), np.zeros(3, np.int64), np.zeros(1)
    return Whitening(
        two, np.arange(2), np.arange(2), two, two + 1, none, none[:0].astype(np.uint32),
        np.zeros((0, 8), np.float32), none[:2], two, none[:1], one,
    )  # fmt: skip


@pytest.mark.parametrize("function", [two_far_modes, thin_ring])
def test_a_hopeless_fit_is_not_retried(function):
    plain, attempts = plain_whitening(), []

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


@pytest.mark.parametrize(
    ("name", "estimate", "status"),
    [
        ("precision", 8, "pass"),
        ("precision", -8, "warn"),
        ("total_error", -8, "pass"),
        ("total_error", 8, "warn"),
    ],
)
def test_only_more_noise_than_expected_contradicts_a_prior(name, estimate, status):
    found = {
        "parameter": [name],
        "estimate": estimate,
        "lower": estimate - 1,
        "upper": estimate + 1,
    }
    prior = {"level": "", "prior_mean": 0, "prior_sd": 1, "prior_lower": -2, "prior_upper": 2}
    assert prior_check(pd.DataFrame(found | prior)).status == status
