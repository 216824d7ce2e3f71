"""Short chains that find the shape of a posterior, so that it can be whitened."""

import logging
from dataclasses import replace

import numpy as np

from sealpop import progress
from sealpop.draws import Array
from sealpop.inference.density import Density
from sealpop.inference.precondition.laplace import climb, whitening_at
from sealpop.inference.precondition.refinement import refined
from sealpop.inference.precondition.whitening import Whitening
from sealpop.inference.samplers.chain import pooled_start, run_chain, steps_a_path
from sealpop.inference.samplers.hmc import STEP
from sealpop.inference.samplers.interface import CRAWL, Chain
from sealpop.parallel import on_threads, spread

log = logging.getLogger(__name__)
PILOT_STEPS, MOST_PILOTS = 20, 3
SETTLED, MOST = 1.2, 0.99  # by which a pilot may still move the logs of that share of the scales
SLOWER = 1.5, 3  # times the steps a path: the least and the most that better mixing is worth
LEAST_POOLED, MOST_POOLED = 120, 100  # draws: of all chains together, and of each


def find_whitening(
    density: Density, seed: int, near: tuple[Density, Whitening] | None = None, quick: bool = False
) -> Whitening:
    """Alternate between the mode given the scales and short chains that find the scales.

    `near` is a similar model, from whose answer the search can start.
    """
    n, n_scales = len(density.start), len(density.scales)
    log.info("Finding the shape of the posterior (%s parameters).", f"{n:,}")
    (start, steps), lengths = _start(density, near), (30, 20) if quick else (40, 40)
    w = whitening_at(density, start, steps)
    w = whitening_at(density, climb(density, w, np.zeros(n), 500), steps)
    for round_ in range(MOST_PILOTS):
        z = np.zeros(n)
        if n_scales:
            scales = _pilot(density, w, (seed, 1, round_), *lengths)[:, density.scales]
            away = scales.mean(axis=0) - w.mode[density.scales]
            z[density.scales], moved = (
                away / steps,
                np.quantile(np.abs(away), MOST, method="higher"),
            )
            steps = np.maximum(scales.std(axis=0), 0.01).astype(float)
        w = whitening_at(density, climb(density, w, z), steps)
        if quick or not n_scales or ((round_ or near) and moved < SETTLED):
            break
    for round_ in range(2 * density.curved):
        w = whitening_at(density, _pilot(density, w, (seed, 2, round_), 60, 30)[::4], steps)
    return w


def carried_over(density: Density, near: tuple[Density, Whitening]) -> Whitening:
    """For a model that differs from `near` only in variables on which no data bear."""
    return whitening_at(density, *_start(density, near))


def _start(density: Density, near: tuple[Density, Whitening] | None) -> tuple[Array, Array]:
    """A point, and rough SDs of the scales. What `near` has too is taken from there."""
    start, steps = density.start.copy(), np.full(len(density.start), 0.1)
    if near:
        mode, known = near[1].mode, np.zeros(len(near[1].mode))
        known[near[0].scales] = near[1].step[len(near[1].step) - len(near[0].scales) :]
        for name, there in near[0].slices.items():
            here = density.slices.get(name, slice(0))
            if len(mode[there]) == len(start[here]):
                start[here], steps[here] = mode[there], np.where(known[there], known[there], 0.1)
    return start, steps[density.scales]


def after_pooled_warm_up(jobs: list[Chain]) -> list[Chain]:
    """Their warm-up, from which they together learn how effects follow the scales.

    They are left as they are if there are no scales, or too few draws to learn from. Nor would a
    `curved` posterior gain: its paths are long, and its normal takes longer to find. And if
    what they learn makes their paths dearer than it is worth, they start again without it.
    """
    density, tune = jobs[0].density, jobs[0].tune
    pooled = min(tune // 3, MOST_POOLED)
    if density.curved or not len(density.scales) or pooled * len(jobs) < LEAST_POOLED:
        return jobs
    first = tune - tune // 3 - pooled
    pilots = [replace(job, tune=first, draws=pooled, thin=1, whitened=True) for job in jobs]
    legs = spread(run_chain, pilots, "threads")
    stops, drawn = [leg.stop for leg in legs], np.vstack([leg.draws for leg in legs])
    del legs
    (w, points, slopes), gain = refined(density, jobs[0].whitening, drawn)
    starts = pooled_start(stops, points, slopes, density.leading, w.coupling.drivers)
    affordable = np.mean([steps_a_path(stop.pace) for stop in stops]) * np.clip(gain, *SLOWER)
    most = min(int(2 * affordable), CRAWL)
    trials = [
        replace(job, whitening=w, seed=(*job.seed, 2), tune=tune // 3, resume=start)
        for job, start in zip(jobs, starts, strict=True)
    ]
    brief = [replace(job, draws=1, thin=1, most_steps=most) for job in trials]
    stops = [leg.stop for leg in spread(run_chain, brief, "threads")]
    if np.mean([steps_a_path(stop.pace) for stop in stops]) > affordable:
        return [replace(job, seed=(*job.seed, 3)) for job in jobs]
    step = np.exp(np.mean([np.log(stop.pace[STEP]) for stop in stops]))
    for stop in stops:  # each chain's own is rough, and the shortest would keep the rest waiting
        stop.pace[STEP] = step
    return [
        replace(job, seed=(*job.seed, 1), tune=0, resume=stop)
        for job, stop in zip(trials, stops, strict=True)
    ]


def _pilot(density: Density, w: Whitening, seed: tuple[int, ...], tune: int, draws: int) -> Array:
    jobs = [Chain(density, w, (*seed, c), tune, draws, 0.8, 1, PILOT_STEPS) for c in (0, 1)]
    with progress.counting("Finding the shape", 2 * (tune + draws), "draws"):
        return np.concatenate([leg.draws for leg in on_threads(run_chain, jobs)])
