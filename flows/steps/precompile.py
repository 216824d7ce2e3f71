"""Compiles the models ahead of their first use, on tiny simulated data.

The first run after installing does this while it would only be waiting for its server.
"""

import logging
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

import sealpop
from flows.environment import collect_seldom
from sealpop import progress
from sealpop.colony.kernels import count_likelihood
from sealpop.inference.autodiff.programs import NO_KERNEL, runner
from sealpop.inference.compiling import is_stored

log = logging.getLogger(__name__)
BRIEF = {"chains": 2, "tune": 20, "draws": 20, "retries": 0}


@contextmanager
def precompiled(has_counts: bool) -> Iterator[None]:
    """The counts' kernel here, which takes longest. Meanwhile a process that lasts as the block
    does compiles the population model, and with it what all models share.
    """
    helper = None
    if has_counts and not is_stored(runner(NO_KERNEL)):
        quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        helper = subprocess.Popen([sys.executable, "-P", "-m", __name__], **quiet)  # type: ignore[call-overload]
    try:
        if has_counts and not is_stored(runner(count_likelihood.__name__)):
            log.info("Compiling the models, as once after installing. It takes half a minute.")
            with progress.silence():
                compile_counts()
        yield
    finally:
        if helper:
            helper.kill()
            helper.wait()


def compile_counts() -> None:
    # These bring in PyMC, which a run that fits nothing should not wait for.
    from sealpop.colony.model import prepare
    from sealpop.colony.observations.counts.evidence import Counts
    from sealpop.colony.observations.counts.likelihood import CountDistribution
    from sealpop.inference.autodiff.kernel_op import compile_kernel

    plan = sealpop.Plan(regions=1, colonies=1, seasons=1, surveys=(0, 0, 0, 0, 1))
    settings = sealpop.Settings()
    observations = prepare({"counts": sealpop.simulate(plan)["counts"]}, settings)[1]
    counts = CountDistribution(observations[Counts].surveys, settings)
    compile_kernel(count_likelihood.__name__, counts.kernel_data(counts.observed))


def _population() -> None:
    series = pd.DataFrame(
        {"region": "Simulated", "season": range(2001, 2013), "pups": range(1000, 1600, 50)}
    )
    settings = sealpop.Settings().changed(sampling=BRIEF, population={"model": "survival"})
    sealpop.fit_population(series, settings)


if __name__ == "__main__":
    collect_seldom()
    _population()
