"""One chain of our own sampler: its warm-up, and its draws. It can go on where it stopped."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from sealpop import progress
from sealpop.draws import Array
from sealpop.inference.compiling import with_pointers
from sealpop.inference.precondition.laplace import whitened
from sealpop.inference.precondition.whitening import to_model
from sealpop.inference.samplers import hmc as h
from sealpop.inference.samplers.interface import (
    CRAWL,
    Chain,
    Crawling,
    Leg,
    Stop,
    thinned_statistics,
)
from sealpop.parallel import stopping

# Warm-up's windows end at these shares of it. After each, the normal is fitted again to its draws,
# and so much of them is remembered.
WINDOWS = {0.08: 0, 0.16: 0, 0.3: 0.5, 0.5: 1, 0.75: 0}
PATH, WARM_PATH = 2.3, 1.3  # in posterior SDs; a quarter turn, 1.57, leaves a normal draw fresh
LIGHTER = 1.7  # times the SD of its draws
MOST_TURN = 0.6  # radians of its own swing, that a coordinate which is made lighter takes in a step
CURVED_STEPS = 40  # a path along a ridge that bends has at least this many, on average
# Bytes. Until it has once taken back a block as large, glibc returns a gradient's workspace to the
# system after every call, which can double the time.
HEAP = 30_000_000
NUMBERS, DRAWS = 200_000, 50  # at most, in one call of the compiled loop


def run_chain(job: Chain) -> Leg:
    np.empty(HEAP, np.uint8)
    rng = np.random.default_rng(job.seed)
    start = job.resume or scattered_start(job, rng)
    at = _State(start.position.astype(float), start.frame.copy(), start.pace.copy(), job)
    if job.tune:
        _warm_up(job, at, rng)
    at.pace[h.MOST_STEPS] = job.most_steps
    kept, statistics, done = np.empty((job.draws, at.here.shape[1]), np.float32), [], 0
    for points, of_batch in _batches(job, at, rng, job.draws * job.thin):
        last = points[(-done - 1) % job.thin :: job.thin, h.Z if job.whitened else h.X]
        kept[done // job.thin :][: len(last)] = last
        statistics.append(of_batch)
        done += len(points)
    by_name = dict(zip(h.STATISTICS, np.concatenate(statistics).T, strict=True))
    stop = Stop(at.here[h.Z], at.frame, at.pace)
    return Leg(kept, thinned_statistics(by_name, job.thin), stop)


def scattered_start(job: Chain, rng: np.random.Generator) -> Stop:
    """About the mode; closer to it if the density cannot be worked out there."""
    n = len(job.whitening.mode)
    for reach in 0.8 ** np.arange(60):
        z = reach * rng.uniform(-1.7, 1.7, n)
        value, gradient = whitened(job.density, job.whitening, z)
        if np.isfinite(value) and np.isfinite(gradient).all():
            pace = np.zeros(6)
            pace[h.STEP] = 0.8 * n**-0.25
            return Stop(z, np.array([np.zeros(n), np.ones(n)]), pace)
    raise ValueError("The model gives these data no probability, so sampling cannot start.")


def pooled_start(
    stops: list[Stop], points: Array, slopes: Array, scales: Array, drivers: Array
) -> list[Stop]:
    """Each at the last of its own points, with the normal that suits those of all chains.

    The scales are few and slow, so theirs is as wide as their draws, which makes them lighter.
    The `drivers` among them are the slowest, and are made lighter still. But none is so light
    that the step would have to shrink for it.
    """
    both = points, slopes
    frame, width = _frame(
        np.array([x.mean(axis=0, dtype=float) for x in both]),
        np.array([x.var(axis=0) for x in both], float) + 1e-12,
    )
    step = np.mean([stop.pace[h.STEP] for stop in stops])
    stable = MOST_TURN / (step * slopes[:, scales].std(axis=0) + 1e-9)
    wide = points[:, scales].std(axis=0) * np.where(np.isin(scales, drivers), LIGHTER, 1)
    wide = np.minimum(wide, stable)
    frame[h.SCALE, scales] = np.maximum(frame[h.SCALE, scales], wide)
    starts = []
    for stop, own in zip(stops, np.split(points, len(stops)), strict=True):
        starts.append(Stop(own[-1].copy(), frame, stop.pace.copy()))
        starts[-1].pace[h.LENGTH] = PATH * width
    return starts


def steps_a_path(pace: Array) -> float:
    return float(pace[h.LENGTH] / pace[h.STEP])


class _State:
    def __init__(self, z: Array, frame: Array, pace: Array, job: Chain) -> None:
        pace[h.LOG_DENSITY], slope = whitened(job.density, job.whitening, z)
        self.here = np.array([z, slope, to_model(job.whitening, z)[0]])
        self.frame, self.pace = frame, pace


def _warm_up(job: Chain, at: _State, rng: np.random.Generator) -> None:
    """A chain that is taken up again has its normal, and needs only to find its step."""
    pace, windows = at.pace, {} if job.resume else WINDOWS
    width, before = (pace[h.LENGTH] / PATH, job.tune) if job.resume else (1.0, 0)
    count, sums = 0.0, np.zeros((2, 2, at.frame.shape[1]))
    edges = [0, *(round(share * job.tune) for share in windows), job.tune]
    for (first, last), memory in zip(pairwise(edges), [*windows.values(), None], strict=True):
        _set_path(job, pace, (PATH if memory is None else WARM_PATH) * width)
        most = 10 + (before + first) // 2 + CURVED_STEPS * job.density.curved
        pace[h.MOST_STEPS] = min(job.most_steps, most)
        pace[[h.AIM, h.ADAPTED]] = job.target_accept, (before + first) / 10
        for points, _ in _batches(job, at, rng, last - first):
            positions = points[:, : h.X]
            count += len(positions)
            sums += np.array([positions.sum(0), (positions**2).sum(0)])
        if memory is None or count < 4:
            continue
        mean, scale = sums[0] / count, at.frame[h.SCALE]
        # One more draw's worth of what was thought before, in case the chain has not moved.
        squares = (sums[1] - count * mean**2).clip(0) + np.array([scale**2, scale**-2])
        at.frame[:], width = _frame(mean, squares / count)
        count, sums = count * memory, sums * memory
    _set_path(job, pace, PATH * width)
    pace[h.AIM] = 0
    if job.tune >= 100 and min(steps_a_path(pace), job.most_steps) > CRAWL:
        raise Crawling


def _frame(mean: Array, variance: Array) -> tuple[Array, float]:
    """From the moments of draws and of their gradients: a normal, and the draws' width in it.

    Each scale is the geometric mean of the marginal and conditional SDs, as in nutpie.
    """
    scale = (variance[h.Z] / variance[h.SLOPE]) ** 0.25
    widths = variance[h.Z] / scale**2
    frame = np.array([mean[h.Z] + scale**2 * mean[h.SLOPE], scale])
    return frame, max(np.sqrt((widths**2).sum() / widths.sum()), 1)


def _set_path(job: Chain, pace: Array, length: float) -> None:
    pace[h.LENGTH] = max(length, CURVED_STEPS * pace[h.STEP] * job.density.curved)


def _batches(job: Chain, at: _State, rng: np.random.Generator, n: int) -> Iterator[Any]:
    size, density = at.here.shape[1], job.density.loop_arguments(at.here[h.X])
    state, loop = (density.given, job.whitening, at.frame, at.pace, at.here), h.advance.py_func
    if density.compiled:
        loop = with_pointers(h.advance, *density.calls, *state, at.frame, at.frame)
    functions = [call and call.func for call in density.calls]
    for first in range(0, n, most := int(np.clip(NUMBERS // size, 1, DRAWS))):
        if stopping():
            raise KeyboardInterrupt
        draws = min(most, n - first)
        chances = rng.standard_normal((draws, size)), rng.random((draws, 2))
        with np.errstate(all="ignore"):
            batch = loop(*functions, *state, *chances)
        yield batch
        progress.advance(draws)
