"""How much of a headline figure's uncertainty is assumption, from the draws of one fit.

A parameter's `share` is the R² of the figure on it: the part of the variance that knowing it would
remove. Parameters that trade off against each other share the same variance, so shares do not add.

A parameter's *score* is its place in its prior, as a standard normal. In a normal model the
figure's variance is the sum of its squared covariances with all the scores, plus what comes of
the noise in the data. So those parts, `from_prior`, do add.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pymc as pm
from scipy import special, stats

from sealpop.draws import Array, Variables, draws_table, rows_of
from sealpop.inference.evaluation import Values, prior_of

MEASUREMENTS = {
    "detection trials": ("detection", "moulted_visibility", "count_detection"),
    "trials with pups that are known to be there": ("visible",),
    "detection trials in each season": ("detection_drift", "undated_drift"),
    "marked pups": (
        "leaving_age", "leaving_sd", "leaving_change", "moult_age", "moult_sd", "moult_change",
        "leaving_by_colony", "moult_by_colony", "mortality", "carcass_days", "unseen_loss",
        "weaners_by_colony", "weaners_moved",
    ),
    "a check of the classes on the ground": ("classification", "stage_duration"),
    "seasons counted by both methods": ("method_bias",),
    "pregnancy rates": ("fecundity",),
    "survival rates from tagged animals": ("adult_survival", "pup_survival"),
    "the sex ratio": ("animals_per_female",),
    "a survey of the uncounted colonies": ("coverage",),
    "the share ashore, from tagged animals": ("share_ashore",),
    "detection trials and marked pups": ("shared_errors",),
    "an independent survey of the animals": ("rate_changes",),
}  # fmt: skip
MEASURED_BY = {name: what for what, names in MEASUREMENTS.items() for name in names}
# These are listed however small their share, since a narrow prior hides behind a small one.
ALWAYS = (
    "detection", "leaving_age", "adult_survival", "pup_survival", "fecundity", "animals_per_female",
)  # fmt: skip
SLIGHT = 0.005  # a share
DRAWS_PER_LEVEL = 5  # a parameter with more levels than the draws can judge is passed over
FEW_LEVELS = 10
KNOTS = np.linspace(-2.5, 2.5, 21)


def assumption_tables(
    figures: Mapping[str, tuple[int, Array]],
    reported: Variables,
    model: pm.Model,
    free: Values,
    together: Mapping[str, Sequence[str]] | None = None,
) -> dict[str, pd.DataFrame]:
    """`assumptions` and `assumption_draws`. Each figure has its season, and draws of its value.

    `together` names further free variables, in groups that each count as one parameter.
    """
    rows, moves = [], {}
    for name, draws, prior in _parameters(reported, model, free, together or {}):
        scores = np.column_stack([_scores(*pair) for pair in zip(draws.T, prior.T, strict=True)])
        for quantity, (season, figure) in figures.items():
            y = (figure - figure.mean(dtype=float)) / (figure.std(dtype=float) or 1)
            # Less what chance alone would give.
            from_prior = ((y @ scores / len(y)) ** 2 - scores.var(axis=0) / len(y)).sum()
            if from_prior >= SLIGHT or (name in ALWAYS and quantity != "mean_birth_day"):
                share = _explained(y, scores)
                from_prior = np.clip(from_prior, 0, share)
                about = {"quantity": quantity, "season": season, "parameter": name}
                rows.append(about | {"share": share, "from_prior": from_prior} | _moved(prior))
                moves[name] = scores.sum(axis=1)
    if not rows:
        return {}
    table = pd.DataFrame(rows).sort_values(["quantity", "share"], ascending=False)
    names = pd.DataFrame({"parameter": list(moves)})
    return {
        "assumptions": table.assign(measurement=table["parameter"].map(MEASURED_BY)),
        "assumption_draws": draws_table(names, score=np.column_stack(list(moves.values()))),
    }


def _parameters(
    reported: Variables, model: pm.Model, free: Values, together: Mapping[str, Sequence[str]]
) -> Iterator[tuple[str, Array, Array]]:
    """Each with draws from its posterior and from its prior, of the levels that are not fixed."""
    values = {name: free[name] for name in MEASURED_BY if name in free}
    values |= {name: draws for name, (_, draws) in reported.items() if name in model}
    groups = {name: [name] for name in values}
    groups |= {name: [x for x in members if x in free] for name, members in together.items()}
    values, n = free | values, len(next(iter(free.values())))
    groups = {
        name: members
        for name, members in groups.items()
        if 0 < sum(values[x][0].size for x in members) <= n / DRAWS_PER_LEVEL
    }
    priors = prior_of([x for members in groups.values() for x in members], model)
    for name, members in groups.items():
        draws = np.hstack([rows_of(values[x], np.arange(n)).reshape(n, -1) for x in members])
        prior = np.hstack([priors[x] for x in members])
        if (varies := prior.std(axis=0) > 1e-9 * np.abs(prior.mean(axis=0))).any():
            yield name, draws[:, varies], prior[:, varies]


def _scores(draws: Array, prior: Array) -> Array:
    """Beyond the reach of the prior's draws they carry on in a straight line."""
    knots = np.quantile(prior, special.ndtr(KNOTS))
    slopes = 1 / np.diff(knots[[0, 4, -5, -1]])[::2].clip(1e-12)  # over the outermost SD
    below, above = np.minimum(draws - knots[0], 0), np.maximum(draws - knots[-1], 0)
    return np.asarray(np.interp(draws, knots, KNOTS) + slopes[0] * below + slopes[1] * above)


def _explained(y: Array, scores: Array) -> float:
    """The adjusted R² on each level's ranks, as normal scores; and on their squares, if few."""
    x = special.ndtri((stats.rankdata(scores, axis=0) - 0.5) / len(y))
    design = np.column_stack([np.ones(len(y)), x, *([x**2] if x.shape[1] <= FEW_LEVELS else [])])
    left = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
    return float(np.clip(y.var() - (left @ left) / (len(y) - design.shape[1]), 0, 1))


def _moved(prior: Array) -> dict[str, float]:
    """The mean of a prior whose scores are all one lower, and one higher."""
    if prior.shape[1] > 1:
        return {"moved_down": np.nan, "moved_up": np.nan}
    scores = special.ndtri((np.arange(400) + 0.5) / 400)
    down, up = (np.quantile(prior, special.ndtr(scores + side)).mean() for side in (-1, 1))
    return {"moved_down": down, "moved_up": up}
