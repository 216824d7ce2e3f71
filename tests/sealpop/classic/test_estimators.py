"""The single-colony estimators against their papers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sealpop
from sealpop import Settings
from sealpop.classic.census import estimate, survival_by_age
from sealpop.settings import Census

pytestmark = pytest.mark.quick
STAGES = [f"stage_{k}" for k in range(1, 6)]
FROM_SEPTEMBER = Settings().changed(species={"day_zero": "09-01"})


def staged(days, stages):
    date = pd.Timestamp("1972-09-01") + pd.to_timedelta(days, "D")
    return pd.DataFrame(stages, columns=STAGES).assign(colony="Rona", region="North", date=date)


def day_classes(day, durations=(4, 7, 6, 6, 9)):
    """The paper's Table 3 population: 1,736 births about day 35, with an SD of 13."""
    born = -1736 * np.diff(stats.norm.cdf(day - np.arange(sum(durations) + 1), 35, 13))
    alive = born * survival_by_age(durations, Census().mortality)
    return np.add.reduceat(alive, np.cumsum([0, *durations[:-1]]))


def test_mle_gives_table_3_and_says_that_its_intervals_are_too_narrow(real, table_3):
    counts = real("smru-2018/*counts*")
    tables = sealpop.fit_mle(counts).tables
    rows = tables["colony_production"].merge(tables["mle_fits"]).set_index("colony")
    for colony, (production, se) in table_3.items():
        assert rows["estimate"][colony] == pytest.approx(production, rel=1e-4)
        assert rows["se"][colony] == pytest.approx(se, rel=0.02)
    assert rows["flag"].str.contains("overdispersed").all()
    assert "shape on a bound" in rows["flag"]["Horsey"]
    widened = sealpop.fit_mle(counts, Settings().changed(mle={"widen": True})).tables["mle_fits"]
    assert (widened["se"] > 2.5 * tables["mle_fits"]["se"]).all()


@pytest.mark.parametrize("curve", ["log-normal", "normal"])
def test_other_birth_curves_give_similar_production(real, table_3, curve):
    result = sealpop.fit_mle(
        real("smru-2018/*counts*"), Settings().changed(mle={"birth_curve": curve})
    )
    for row in result.tables["colony_production"].itertuples():
        assert row.estimate == pytest.approx(table_3[row.colony][0], rel=0.12)


def test_mle_flags_what_it_cannot_fit_and_goes_on(real):
    counts = real("smru-2018/*counts*")
    counts.loc[counts["colony"] == "Inchkeith", "date"] -= pd.Timedelta(days=25)
    counts = counts[(counts["colony"] != "Horsey") | (counts["white"] == 1393)]
    tables = sealpop.fit_mle(counts).tables
    rows = tables["colony_production"].set_index("colony")
    assert rows["flag"]["Inchkeith"] == "outside the window"
    assert np.isnan(rows["estimate"]["Inchkeith"])
    assert "too few surveys" in rows["flag"]["Horsey"]
    assert rows["estimate"].count() == 5
    assert tables["regional_production"].empty


def test_mle_gives_no_interval_from_one_survey(real):
    counts = real("smru-2018/*counts*")
    alone = counts.assign(colony=[f"Survey {k}" for k in range(len(counts))])
    rows = sealpop.fit_mle(alone).tables["colony_production"]
    assert rows["estimate"].count() > 20 and rows["lower"].isna().all()


def test_census_gives_radfords_appendix():
    count = [[255, 307, 155, 102, 43]]
    found = estimate(np.array([43]), np.array(count), Census())
    assert list(found.groups[0].round(1)) == [48.7, 143.7, 205.8, 301.8, 368.8]
    assert (round(float(found.intercept), 4), round(float(found.slope), 5)) == (1.5983, -0.04368)
    tables = sealpop.fit_census(staged([43], count), FROM_SEPTEMBER).tables
    row, timing = tables["colony_production"].iloc[0], tables["phenology"].iloc[0]
    assert (round(row["estimate"]), round(timing["estimate"], 2)) == (1767, 39.59)
    assert round(timing["sd_days"], 1) == 11.6
    assert row["lower"] < 1736 < row["upper"]
    assert "badly timed" in row["flag"]


def test_census_is_good_from_10_to_25_days_after_the_peak_and_poor_outside():
    def error(*days):
        counts = np.array([day_classes(day) for day in days]).round()
        return abs(estimate(np.array(days), counts, Census()).production / 1736 - 1)

    assert max(error(45), error(50), error(60)) < 0.08
    assert min(error(15), error(20), error(75)) > 0.2
    assert error(30, 45, 50, 60) < error(60)


def test_with_noise_those_errors_are_medians_and_one_count_often_misses_by_more():
    def errors(day):
        shares = day_classes(day) / 1736
        counts = np.random.default_rng(day).multinomial(1736, [*shares, 1 - shares.sum()], 2000)
        return estimate(np.array([day]), counts[:, None, :5], Census()).production / 1736 - 1

    for day in (45, 50, 60):
        assert abs(np.median(errors(day))) < 0.08
        assert np.mean(abs(errors(day)) > 0.08) > 0.1
    assert min(abs(np.nanmedian(errors(day))) for day in (15, 20, 75)) > 0.2


def test_census_refuses_when_the_log_differences_do_not_fall():
    with pytest.raises(sealpop.NotEnoughData, match="do not fall"):
        sealpop.fit_census(staged([20], [[900, 200, 40, 20, 25]]))


@pytest.mark.parametrize("durations", [(4, 7, 6, 6, 9), (6, 4, 8, 5, 7)])
def test_stage_durations_are_recovered_from_a_series(durations):
    days = np.arange(15, 90, 6)
    counts = np.random.default_rng(0).poisson([5 * day_classes(day, durations) for day in days])
    found = sealpop.stage_durations(staged(days, counts), FROM_SEPTEMBER)
    assert tuple(found["days"][:4]) == durations[:4]
