"""The recruitment model against a sum over hidden paths, and against the paper."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sealpop
from sealpop import Settings
from sealpop.recruitment import kernel
from sealpop.recruitment.candidates import Candidate
from sealpop.recruitment.histories import summarise

CHANCE = st.floats(0.05, 0.95)
PAPERS = [Candidate("log-normal", 2, ("weight",), first) for first in (False, True)]


def over_all_paths(history, mixture, rates):
    p, first, later = rates
    edges = np.log(np.arange(3, len(history) + 2) - 0.5)
    parts = [np.diff(stats.norm.cdf(edges, mixture[j], np.exp(mixture[2 + j]))) for j in (0, 1)]
    shares = [
        0,
        0,
        *(mixture[4] * parts[0] / parts[0].sum() + (1 - mixture[4]) * parts[1] / parts[1].sum()),
    ]
    total = 0
    for path in combinations_with_replacement(range(4), len(history)):
        chance = 1
        for age, (was, now, seen) in enumerate(zip((0, *path), path, history, strict=False)):
            h = shares[age] / sum(shares[age:])
            moves = [
                [1 - h, h, 0, 0],
                [0, 0, first, 1 - first],
                [0, 0, later, 1 - later],
                [0, 0, 0, 1],
            ]
            capture = p * (now in (1, 2))
            chance *= moves[was][now] * (1 if seen is None else capture if seen else 1 - capture)
        total += chance
    return total


@given(
    st.lists(st.sampled_from([True, False, None]), min_size=2, max_size=5),
    st.tuples(*[CHANCE] * 8),
    st.booleans(),
)
def test_a_season_with_no_survey_and_those_after_a_loss_say_nothing(seen, u, lost):
    history = [False, False, *seen, True, False]
    rows = pd.DataFrame({"animal": "a", "cohort": 2000, "seen": history, "lost": False})
    rows["season"], rows.loc[len(rows) - 2, "lost"] = 2001 + rows.index, lost
    free, data = np.array([1 + u[0], 1 + u[1], u[2] - 1.3, u[3] - 1.3, *u[4:]]), summarise(rows, 3)
    arguments = np.arange(8), data.animals, data.max_age, np.array([3, 1, 0])
    expected = over_all_paths([*history[:-1], None if lost else False], free[:5], free[5:])
    cost, gradient = kernel.cost(free, *arguments)
    assert -cost == pytest.approx(np.log(expected), abs=1e-7)
    slopes = [(kernel.cost(free + e, *arguments)[0] - cost) / 1e-7 for e in 1e-7 * np.eye(8)]
    assert gradient == pytest.approx(slopes, rel=1e-3, abs=1e-3)


@given(st.lists(st.booleans(), min_size=2, max_size=6), st.tuples(*[CHANCE] * 8), st.booleans())
def test_the_likelihood_is_the_sum_over_hidden_paths(seen, u, conditional):
    history, ages = [False, False, *seen], np.flatnonzero(seen) + 3
    free = np.array([1 + u[0], 1 + u[1], u[2] - 1.3, u[3] - 1.3, *u[4:]])
    animal = np.array([[0, ages[0], ages[-1], len(ages)] if len(ages) else [0] * 4])
    data = np.arange(8), animal, np.array([len(history)]), np.array([3, 1, conditional])
    expected = over_all_paths(history, free[:5], free[5:])
    if conditional:
        expected /= 1 - over_all_paths([False] * len(history), free[:5], free[5:])
    cost, gradient = kernel.cost(free, *data)
    assert -cost == pytest.approx(np.log(expected), abs=1e-7)
    slopes = [
        (kernel.cost(free + e, *data)[0] - kernel.cost(free - e, *data)[0]) / 2e-6
        for e in 1e-6 * np.eye(8)
    ]
    assert gradient == pytest.approx(slopes, abs=1e-5)


def test_the_papers_models_give_tables_2_and_4(real):
    settings = Settings().changed(recruitment={"bootstraps": 200})
    result = sealpop.fit_recruitment(real("isle-of-may/*", "capture_histories"), settings, PAPERS)
    assert list(result.tables["recruitment_models"]["aic"].round(1)[:2]) == [1078.7, 1081.7]
    table_2, table_4 = (result.tables["parameters"].query(f"model == '{c.name}'") for c in PAPERS)
    two, four = (list(table["estimate"].round(2)) for table in (table_2, table_4))
    assert two == [0.67, 2.17, 2.33, 0.84, 0.25, 0.03, 1, 0.81, 0.46, 0]
    assert four == [0.69, 0.7, 2.18, 2.35, 0.88, 0.24, 0.03, 1, 0.79, 0.47, 0]
    ends = table_2.set_index("parameter")[["lower", "upper"]]
    assert list(ends.loc["capture"]) == pytest.approx([0.57, 0.75], abs=0.03)
    assert list(ends.loc["survival"]) == pytest.approx([0.78, 0.88], abs=0.03)


def test_a_spike_on_one_age_is_ranked_apart(real):
    spiky = Candidate("log-normal", 2, ("mean_1", "mean_2"), True)
    settings = Settings().changed(recruitment={"bootstraps": 20})
    result = sealpop.fit_recruitment(
        real("isle-of-may/*", "capture_histories"), settings, [spiky, PAPERS[1]]
    )
    models = result.tables["recruitment_models"]
    assert models.loc[models["aic"].idxmin(), "degenerate"]
    assert not models["degenerate"][0]


@pytest.mark.sampling
def test_conditioning_lowers_first_breeder_survival_and_the_pooled_fit_agrees(real):
    settings = Settings().changed(
        recruitment={"bootstraps": 20, "conditional": True, "bayesian": True}
    )
    result = sealpop.fit_recruitment(
        real("isle-of-may/*", "capture_histories"), settings, PAPERS[1:]
    )
    rows = result.tables["parameters"].query("parameter == 'first_breeder_survival'")
    assert rows["estimate"].iloc[0] == pytest.approx(0.59, abs=0.01)
    assert rows["lower"].iloc[-1] < 0.59 < rows["upper"].iloc[-1] < 0.85
    assert not result.failed
