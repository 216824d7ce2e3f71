"""NUTS by nutpie, in whitened coordinates. Chains are independent jobs."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from sealpop.inference.density import Density
from sealpop.inference.internals import chain_statistics, started_chain
from sealpop.inference.laplace import THREADS_PAY_FROM, climb, whitened, whitening_at
from sealpop.inference.whitening import Whitening, to_model
from sealpop.parallel import spread, stopping
from sealpop.results import Array, Check
from sealpop.settings import Sampling

log = logging.getLogger(__name__)
T = TypeVar("T")
PILOT_DEPTH, MOST_PILOTS = 5, 3
CURVED_DEPTH = 6  # on a curved posterior, NUTS doubles its path at least this often
SETTLED = 1.2  # by which a pilot chain may still move the log of a scale
PROCESSES_PAY_FROM = 6000  # draws in all
HOPELESS_RHAT = 1.2  # no longer run brings this to 1.01
CRAWL = 400  # gradients a draw, at the end of warm-up; a sound fit takes 15 to 60
STOPPED = (
    "More sampling would not help, so the fit was stopped. The other checks name what is stuck. "
    "Look for mistyped dates or counts there, or a species profile or prior that does not suit."
)


class Crawling(Exception):
    """A chain needs so many steps that it would take hours, and still not mix."""


@dataclass(frozen=True)
class Draws:
    """Draws of each free variable, chain after chain, and NUTS's statistics."""

    values: dict[str, Array]
    stats: dict[str, Array]  # each shaped (chain, draw)

    @property
    def chains(self) -> int:
        return len(self.stats["diverging"])


def sample_until_converged(
    density: Density,
    sampling: Sampling,
    seed: int,
    assess: Callable[[Draws], tuple[T, list[Check]]],
    thin: int = 1,
    whitening: Whitening | None = None,
) -> tuple[T, list[Check]]:
    """Sample, and try again longer and more carefully while that can mend what `assess` finds."""
    w = whitening or find_whitening(density, seed)
    for attempt in range(sampling.retries + 1):
        try:
            result, checks = assess(sample(density, w, sampling, seed + attempt, thin))
        except Crawling:
            log.info("The sampler is crawling. Taking a few draws to see where it is stuck.")
            brief = sampling.model_copy(update={"draws": 100, "tune": 100})
            result, checks = assess(sample(density, w, brief, seed, max_depth=PILOT_DEPTH))
            return result, [*checks, Check("stopped early", "fail", None, STOPPED)]
        faults = {check.name: check for check in checks if check.status != "pass"}
        # A few divergences that outlast one careful attempt are a wall, which more time won't move.
        failed = any(check.status == "fail" for check in checks)
        stubborn = attempt > 0 and list(faults) == ["divergences"] and not failed
        if not faults or stubborn or attempt == sampling.retries:
            break
        measured = {name: check.value or 0 for name, check in faults.items()}
        if measured.get("rhat", 0) > HOPELESS_RHAT and sampling.draws >= Sampling().draws / 3:
            return result, [*checks, Check("stopped early", "fail", None, STOPPED)]
        log.info("Not converged yet, so sampling again. %s", next(iter(faults.values())).advice)
        thin *= 1 if list(faults) == ["divergences"] else 2
        caution = 3 if "divergences" in faults else 1
        accept = 1 - (1 - sampling.target_accept) / caution
        sampling = sampling.model_copy(update={"target_accept": accept, "tune": 2 * sampling.tune})
    return result, checks


def find_whitening(
    density: Density, seed: int, near: tuple[Density, Whitening] | None = None
) -> Whitening:
    """Alternate between the mode given the scales and a short chain that finds the scales.

    `near` is a similar model, from whose answer the search can start.
    """
    n, n_scales = len(density.start), len(density.scales)
    log.info("Finding the shape of the posterior (%s parameters).", f"{n:,}")
    start, steps = density.start.copy(), np.full(n, 0.1)
    if near:
        mode, known = near[1].mode, near[1].step[np.argsort(near[1].order)]
        for name, there in near[0].slices.items():
            here = density.slices.get(name, slice(0))
            if len(mode[there]) == len(start[here]):
                start[here], steps[here] = mode[there], known[there]
    steps = steps[density.scales]
    w = whitening_at(density, start, steps)
    w = whitening_at(density, climb(density, w, np.zeros(n), 500), steps)
    for round_ in range(MOST_PILOTS):
        z = np.zeros(n)
        if n_scales:
            pilot = _Chain(density, w, (seed, 1, round_), 100, 50, 0.8, max_depth=PILOT_DEPTH)
            scales = _run(pilot)[0][:, w.order[-n_scales:]]
            z[-n_scales:] = (scales.mean(axis=0) - w.centre[-n_scales:]) / steps
            moved = np.abs(scales.mean(axis=0) - w.centre[-n_scales:]).max()
            steps = np.maximum(scales.std(axis=0), 0.01).astype(float)
        w = whitening_at(density, climb(density, w, z), steps)
        if not n_scales or ((round_ or near) and moved < SETTLED):
            break
    for round_ in range(2 * density.curved):
        pilot = _Chain(density, w, (seed, 2, round_), 60, 60, 0.8, max_depth=PILOT_DEPTH)
        w = whitening_at(density, _run(pilot)[0][::4], steps)
    return w


def sample(
    density: Density,
    w: Whitening,
    sampling: Sampling,
    seed: int,
    thin: int = 1,
    max_depth: int = 10,
) -> Draws:
    """Run the chains. Thinning makes them longer without taking more memory."""
    log.info("Sampling %d chains of %d draws.", sampling.chains, sampling.draws * thin)
    lengths = (sampling.tune, sampling.draws, sampling.target_accept, thin, max_depth)
    jobs = [_Chain(density, w, (seed, 0, c), *lengths) for c in range(sampling.chains)]
    chains = spread(
        _run, jobs, _where(density, w, sampling.chains * (sampling.tune + sampling.draws * thin))
    )
    stats = {name: np.stack([chain[1][name] for chain in chains]) for name in chains[0][1]}
    return Draws(density.unpack(np.concatenate([chain[0] for chain in chains])), stats)


def _where(density: Density, w: Whitening, draws: int) -> str:
    """Cheap gradients would queue for the GIL on threads, and enough of them repay a process."""
    if len(w.order) >= THREADS_PAY_FROM and not density.curved:
        return "threads"
    return "processes" if density.curved or draws >= PROCESSES_PAY_FROM else "serial"


@dataclass(frozen=True)
class _Chain:
    density: Density
    whitening: Whitening
    seed: tuple[int, int, int]
    tune: int
    draws: int
    target_accept: float
    thin: int = 1
    max_depth: int = 10


def _run(job: _Chain) -> tuple[Array, dict[str, Array]]:
    density, w, n = job.density, job.whitening, len(job.whitening.order)
    rng = np.random.default_rng(job.seed)
    kept = np.empty((job.draws, n), np.float32)
    total, done, reported = job.tune + job.draws * job.thin, 0, time.monotonic()

    calls, crawling = [0], threading.Event()  # gradients up to each draw

    def gradient(z: Array) -> tuple[float, Array]:
        calls[-1] += 1
        return whitened(density, w, z)

    def record(z: Array) -> None:
        # Draws go straight into `kept`, so that nutpie's trace holds no second copy.
        nonlocal done, reported
        index, skipped = divmod(done - job.tune, job.thin)
        if index >= 0 and not skipped:
            kept[index] = to_model(w, z)[0]
        done += 1
        if done == job.tune >= 100 and calls[-1] - calls[-30] > 30 * CRAWL:
            crawling.set()
        calls.extend(calls[-1:] * (done < job.tune))
        if time.monotonic() - reported > 10:
            reported = time.monotonic()
            log.info("  chain %d: %d%%", job.seed[2] + 1, 100 * done // total)

    running = started_chain(
        n,
        gradient,
        record,
        lambda: rng.uniform(-1, 1, n),
        tune=job.tune,
        draws=job.draws * job.thin,
        seed=int(rng.integers(2**62)),
        target_accept=job.target_accept,
        maxdepth=job.max_depth,
        mindepth=min(CURVED_DEPTH, job.max_depth) * density.curved,
    )
    by_draw = {
        name: values[job.tune :].reshape(job.draws, job.thin)
        for name, values in chain_statistics(_finished(running, crawling)).items()
    }
    return kept, {
        "diverging": by_draw["diverging"][:, 0],
        "energy": by_draw["energy"][:, 0],
        "step_size": by_draw["step_size"][:, 0],
        "tree_depth": by_draw["depth"][:, 0],
        "acceptance_rate": by_draw["mean_tree_accept"][:, 0],
        "divergent_share": by_draw["diverging"].mean(axis=1),
        "n_steps": by_draw["n_steps"].sum(axis=1),
    }


def _finished(running: Any, crawling: threading.Event) -> Any:
    """nutpie's trace. If the wait is interrupted, the chain is stopped too."""
    try:
        while not (stopping() or crawling.is_set()):
            with suppress(TimeoutError):
                return running.wait(timeout=0.2)
        raise Crawling if crawling.is_set() else KeyboardInterrupt
    except (KeyboardInterrupt, Crawling):
        running.cancel()
        raise
