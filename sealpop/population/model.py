"""The population model in PyMC. Its parts are switched by data, so one compile serves them all."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from sealpop.inference.density import Problem
from sealpop.inference.kernel_op import log_likelihood
from sealpop.inference.sparse_op import sparse_product
from sealpop.population import kernel
from sealpop.population.change import FAR, Changes
from sealpop.population.observations import FEW, Observations
from sealpop.population.presets import Structure, columns
from sealpop.population.schedule import Schedule
from sealpop.results import Array

Values = dict[str, Any]

# Parameters of one family are declared as one vector, which keeps the graph quick to compile.
VITAL_RATES = ("adult_survival", "pup_survival", "fecundity")
SHARES = (*VITAL_RATES, "coverage")
POSITIVES = (
    "density_shape",
    "precision",
    "animals_per_female",
    "site_fidelity",
    "movement_pull",
    "distance_decay",
    "density",
)
KNEE_WIDTH, STRETCH = 0.04, 4
START_RANGE = 1.3  # the first season's pups are uniform within this factor of its noisy total


@dataclass(frozen=True)
class Setup:
    """Everything that defines one fit."""

    observations: Observations
    structure: Structure
    schedule: Schedule
    distance: Array
    changes: Changes

    @property
    def switches(self) -> Array:
        return np.array(
            [self.structure.on_fecundity, self.structure.movement, self.structure.noise]
        )

    @property
    def begins(self) -> Array:
        return np.array(self.observations.first["t"], np.int64)

    def family(self, names: tuple[str, ...]) -> Any:
        return columns([prior for name in names for prior in self.structure.priors[name]])


def build_model(setup: Setup) -> Problem:
    observed, schedule, first = setup.observations, setup.schedule, setup.observations.first
    changes = setup.changes
    n_states = len(observed.seasons) * len(observed.regions) * (len(schedule.root) + 2)
    coords = {
        "region": observed.regions,
        "share": range(len(SHARES) - 1 + len(observed.regions)),
        "positive": range(len(POSITIVES) - 1 + len(observed.regions)),
        "component": range(len(schedule.loadings)),
        "change": range(len(changes.tails)),
        "factor": range(observed.shared.shape[1]),
        "state": range(n_states if setup.structure.noise else 1),
    }
    with pm.Model(coords=coords) as model:
        # How the vital rates change: by drift, in bad years, and with covariates.
        change, tails = pm.Flat("changes", dims="change"), pm.Data("tails", changes.tails)
        cost = pt.sqrt(tails * (tails + change**2)) - tails
        pm.Potential("hyperbolic", -(FAR * tails * pt.log1p(cost / (FAR * tails))).sum())
        factors = pt.exp(sparse_product("logs", changes.matrix(), change))

        # Vital rates, crowding, movement and errors.
        a, b, low, width = _rows(pm.Data("share_priors", setup.family(SHARES)))
        p = named(SHARES, low + width * pm.Beta("shares", a, b, dims="share"))
        a, _, low, width = _rows(pm.Data("positive_priors", setup.family(POSITIVES)))
        knee, stretch = _rows(pm.Data("knees", _knees(setup)), 2)
        log_x, log_slope = _stretched(pm.Flat("positives", dims="positive"), knee, stretch, pt)
        pm.Potential("gamma_priors", (a * log_x - pt.exp(log_x) + log_slope).sum())
        p |= named(POSITIVES, low + width * pt.exp(log_x))

        # Age at first breeding.
        departure = pm.Normal("schedule", dims="component")[:, None]
        loadings = pm.Data("loadings", schedule.loadings)
        squares = (pm.Data("root", schedule.root) + (departure * loadings).sum(axis=0)) ** 2
        p["recruiting"] = squares / squares.sum()
        p["replacement"] = replacement_survival(p, pm.Data("ages", ages(schedule)))

        # Errors that a region's totals share. A prior that was scaled from them shares them too.
        common = pm.Normal("common", dims="factor")
        in_first, in_joint, in_region = (
            (pm.Data(name, loadings) * common).sum(axis=1)
            for name, loadings in _shared(setup).items()
        )
        from_data, usual = _rows(pm.Data("from_data", _from_data(setup)), 2)
        flexible = pm.Data("flexible", np.array(float(setup.structure.flexible)))
        p["density"] *= _rescaled(in_region, p["coverage"] / usual, from_data, flexible, pt)

        # The first season. Its total is z ~ Normal(y, CV * y), and its pups are uniform about z.
        y, cv, ours = _rows(pm.Data("first", _first(setup)), 3)
        start_pups = pt.exp(pm.Flat("log_start_pups", dims="region"))
        factor = pm.Uniform("start_factor", 1 / START_RANGE, START_RANGE, dims="region")
        z = start_pups / factor * p["coverage"] ** ours * pt.exp(in_first)
        variance = 1 / p["precision"] + cv**2
        start = pt.log(z) - 0.5 * ((z / y - 1) ** 2 / variance + pt.log(variance))
        pm.Potential("start", start.sum())

        # Every later season, and the independent surveys.
        rates, density, hazard = dynamics_inputs(p, flexible, pt)
        inputs = [rates, factors, density, start_pups, hazard, pm.Normal("noise", dims="state")]
        inputs += [p["coverage"], p["precision"], p["animals_per_female"], in_joint]
        data = [pm.Data(name, array) for name, array in kernel_data(setup).items()]
        pm.Potential("totals", log_likelihood(kernel.log_likelihood, inputs, data))

    a, b, _, _ = setup.family(SHARES)
    knee, stretch = _knees(setup)
    return Problem(
        model,
        start={
            "shares": np.log(a / b),
            "positives": np.where(stretch, knee, np.log(setup.family(POSITIVES)[0])),
            "log_start_pups": np.log(first["pups"] / _mean_coverage(setup) ** _first(setup)[2]),
        },
        curved=bool(
            changes.parts
        ),  # a capacity trades against the changes, and they with each other
    )


def _shared(setup: Setup) -> dict[str, Array]:
    observed = setup.observations
    totals, shared = observed.totals, observed.shared
    large = totals["pups"] * np.any(shared, axis=1) + 1e-9
    weights = np.eye(len(observed.regions))[totals["r"]].T * large.to_numpy()
    return {
        "first_errors": shared[observed.first.index],
        "joint_errors": shared[observed.joint.index],
        "region_errors": weights @ shared / weights.sum(axis=1, keepdims=True),
    }


def _from_data(setup: Setup) -> Array:
    return np.array([setup.structure.from_data, _mean_coverage(setup)])


def _rescaled(error: Any, coverage: Any, from_data: Any, flexible: Any, xp: Any) -> Any:
    """Totals that overstate the pups overstate a capacity, and understate crowding per pup."""
    return xp.exp(from_data * (1 - 2 * flexible) * (error + xp.log(coverage)))


def named(names: tuple[str, ...], values: Any) -> Values:
    """Split a family's vector. The last name takes one value a region."""
    *scalars, regional = names
    split = {name: values[..., i, None] for i, name in enumerate(scalars)}
    return split | {regional: values[..., len(scalars) :]}


def ages(schedule: Schedule) -> Array:
    return np.arange(1.0, len(schedule.root) + 1)


def replacement_survival(p: Values, ages: Any) -> Any:
    """The pup survival at which a female just replaces herself: equation 4 of the 2018 paper."""
    adult = p["adult_survival"]
    reaching = (p["recruiting"] * adult ** (ages - 1)).sum(axis=-1, keepdims=True)
    return (1 - adult) / (0.5 * p["fecundity"] * reaching)


def _stretched(x: Any, knee: Any, stretch: Any, xp: Any) -> tuple[Any, Any]:
    """A log gamma variable from the sampled coordinate, and the log slope of that map.

    A capacity's posterior is often a spike near the largest total with a long plateau above it.
    Above the knee the coordinate moves faster, so that one step size suits both.
    """
    over = (x - knee) / KNEE_WIDTH
    bend = KNEE_WIDTH * xp.logaddexp(0, over)
    return x + stretch * bend, xp.log1p(stretch * 0.5 * (1 + xp.tanh(over / 2)))


def _knees(setup: Setup) -> Array:
    """The knee and the stretch of each positive parameter. Only capacities are stretched."""
    totals, (a, _, _, width) = setup.observations.totals, setup.family(POSITIVES)
    regional = slice(len(POSITIVES) - 1, None)
    knees = np.zeros((2, len(a)))
    if setup.structure.flexible:
        covered = _mean_coverage(setup)[totals["r"]] ** (totals["source"] == "colonies")
        largest = (totals["pups"] / covered).groupby(totals["r"]).max().to_numpy()
        scale = np.where(width > 0, width, 1)[regional]
        knees[0, regional] = np.log(1.1 * largest / scale)
        # A prior that is tight, or fixed, leaves no plateau.
        knees[1, regional] = STRETCH * ((width > 0) & (a < 25))[regional]
    return knees


def _mean_coverage(setup: Setup) -> Array:
    a, b, low, width = setup.family(("coverage",))
    return np.asarray(low + width * a / (a + b))


def dynamics_inputs(p: Values, flexible: Any, xp: Any) -> tuple[Any, Any, Any]:
    """`rates`, `density` and `hazard` for `dynamics.forward`."""
    strength = 1 + flexible * (p["pup_survival"] / p["replacement"] - 2)
    rates = [p["adult_survival"], p["pup_survival"], p["fecundity"], p["density_shape"], strength]
    rates += [p["site_fidelity"], p["movement_pull"], p["distance_decay"]]
    last = p["recruiting"].ndim - 1
    waiting = xp.cumsum(p["recruiting"][..., ::-1], axis=last)[..., ::-1]
    density = p["density"] ** (1 - 2 * flexible)
    return (
        xp.concatenate(rates, axis=last),
        density,
        (p["recruiting"] + 1e-300) / (waiting + 1e-300),
    )


def constrain(setup: Setup, draws: Values) -> Values:
    """The model's parameters from unconstrained draws, shaped (draw, level)."""
    draws = {name: values.astype(float) for name, values in draws.items()}
    _, _, low, width = setup.family(SHARES)
    p = named(SHARES, low + width * special.expit(draws["shares"]))
    _, _, low, width = setup.family(POSITIVES)
    knee, stretch = _knees(setup)
    log_x = _stretched(draws["positives"], knee, stretch, np)[0]
    p |= named(POSITIVES, low + width * np.exp(log_x))
    error, (from_data, usual) = (
        draws["common"] @ _shared(setup)["region_errors"].T,
        _from_data(setup),
    )
    p["density"] *= _rescaled(error, p["coverage"] / usual, from_data, setup.structure.flexible, np)
    p["recruiting"] = setup.schedule.shares(draws["schedule"])
    p["replacement"] = replacement_survival(p, ages(setup.schedule))
    p |= {name: draws[name] for name in ("noise", "changes", "common")}
    return p | {"start_pups": np.exp(draws["log_start_pups"])}


def kernel_data(setup: Setup) -> dict[str, Array]:
    observed = setup.observations
    eigenvalues, eigenvectors = np.linalg.eigh(observed.log_covariance)
    joint = observed.joint.assign(log=np.log(observed.joint["pups"]), eigen=eigenvalues.clip(0))
    few = observed.few.assign(ours=lambda x: x["source"] == "colonies").round({"pups": 0})
    return {
        "begins": setup.begins,
        "distance": setup.distance,
        "switches": setup.switches.astype(np.int64),
        "published": observed.published[["t", "r", "pups", "cv"]].to_numpy(float),
        "few": few[["t", "r", "pups", "cv", "ours"]].to_numpy(float),
        "joint": joint[["t", "r", "log", "eigen"]].to_numpy(float),
        "rotation": eigenvectors.T,
        "surveys": observed.surveys[["t", "shift", "shape", "rate"]].to_numpy(float),
    }


def _first(setup: Setup) -> Array:
    first = setup.observations.first
    cv = np.sqrt(first["cv"] ** 2 + (first["pups"] < FEW) / first["pups"])  # a few are a count
    return np.array([first["pups"], cv, first["source"] == "colonies"], float)


def _rows(matrix: Any, n: int = 4) -> list[Any]:
    return [matrix[i] for i in range(n)]
