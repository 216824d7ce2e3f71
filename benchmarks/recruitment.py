"""The recruitment model against Worthington et al. (2021)."""

import numpy as np
import pandas as pd
from common import main, real

from sealpop.parallel import spread
from sealpop.recruitment import kernel
from sealpop.recruitment.candidates import Candidate
from sealpop.recruitment.fit import fit_recruitment
from sealpop.recruitment.histories import Histories
from sealpop.recruitment.search import Search, best_optima

MAX_AGE, WEIGHTS = np.array([20, 19, 18, 17]), np.array([1, 0.7, 0.3, 0])


def tables() -> None:
    """Both tables of models, and 999 resamples of the best of each."""
    result = fit_recruitment(real("isle-of-may/*", "capture_histories"))
    print(result.tables["recruitment_models"][["model", "aic"]].round(1).to_csv(index=False))
    print(result.tables["parameters"].dropna(subset="lower").round(2).to_csv(index=False))


def replicate(job: tuple[int, int]) -> list[dict[str, object]]:
    rng, size = np.random.default_rng(job), job[0]
    mixture = np.array([[2, 2.5, np.log(0.25), np.log(0.05), w] for w in WEIGHTS])
    parts = kernel.components(mixture, MAX_AGE, 3, True)[:, :, 0]
    truth = WEIGHTS[:, None] * parts[:, 0] + (1 - WEIGHTS[:, None]) * parts[:, 1]
    animals = []
    for c in np.repeat(range(4), size):
        first = rng.choice(truth.shape[1], p=truth[c])
        ages = np.arange(first, min(first + rng.geometric(0.2), MAX_AGE[c] + 1))
        seen = ages[rng.random(len(ages)) < 0.7]
        animals.append([c, seen[0], seen[-1], len(seen)] if len(seen) else [c, 0, 0, 0])
    everyone = np.array(animals)
    fits = [("pooled", ("weight",), everyone, MAX_AGE, truth)]
    for c in range(4):
        own = everyone[everyone[:, 0] == c] * [0, 1, 1, 1]
        fits.append(("alone", (), own, MAX_AGE[c : c + 1], truth[c : c + 1, : MAX_AGE[c] + 1]))
    rows = []
    for name, terms, data, max_age, schedule in fits:
        candidate = Candidate("log-normal", 2, terms)
        histories = Histories(data, max_age, max_age, 3)
        best = best_optima(Search(candidate, histories, False, job, 3))[-1]
        rates = best.free[candidate.layout(len(max_age))[1][-3:]]
        miss = np.abs(best.schedule - schedule).sum(axis=1).mean() / 2
        rows.append({"n": size, "fit": name, "p": rates[0], "phi": rates[2], "schedule": miss})
    return rows


def study() -> None:
    """The paper's simulation, 100 data sets at each size: cohorts pooled and alone."""
    jobs = [(size, seed) for size in (20, 50, 100) for seed in range(100)]
    rows = pd.DataFrame([row for rows in spread(replicate, jobs) for row in rows])
    print(rows.groupby(["n", "fit"]).agg({"p": "std", "phi": "std", "schedule": "mean"}).round(3))


if __name__ == "__main__":
    main(tables, study)
