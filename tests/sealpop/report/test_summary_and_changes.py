"""The first page's table, and its account of what changed."""

import pandas as pd
import pytest

from sealpop.answers.rounding import shown
from sealpop.report.content import changes
from sealpop.report.content.summary import summary

pytestmark = pytest.mark.quick
NO_ROWS = pd.DataFrame(columns=["table", "place", "season", "kind"])


def assessed(tables):
    """As rows of `assessment`."""
    regions = tables["colony_production"].groupby(["region", "season"], as_index=False)
    regions = regions[["estimate", "lower", "upper"]].sum()
    total = regions.groupby("season", as_index=False)[["estimate", "lower", "upper"]].sum()
    return pd.concat([regions, total.assign(region="Total")], ignore_index=True).assign(
        quantity="pups", under_way=False
    )


@pytest.fixture
def advised(with_population, table):
    ours = {"model": "survival", "season": 2020}
    return with_population | {
        "population_size": table("""
            region | estimate | lower | upper
            East   | 41234    | 35111 | 48222
            North  | 7345     | 6111  | 9222
            West   | 25456    | 21111 | 30222
            Total  | 74035    | 65111 | 85222""").assign(
            **ours, projected=False, extrapolated=[False, True, False, False]
        ),
        "removal_limits": table("""
            region | recovery_factor | pbr    | recent_take
            East   | 0.5             | 1143.2 | 612.4
            North  | 0.5             | 201.7  |
            West   | 0.5             | 693.1  | 134.2
            Total  | 0.5             | 2084.9 | 746.6""").assign(**ours),
    }


def test_one_table_has_every_figure_by_region_and_each_column_is_rounded_alike(advised):
    found = summary(advised, assessed(advised))
    table = found.table.set_index("Region")
    assert list(table["Animals aged 1+, 2020"]) == [
        "41,200\n(35,100 to 48,200)", "7,300*\n(6,100 to 9,200)", "25,500\n(21,100 to 30,200)",
        "74,000\n(65,100 to 85,200)",
    ]  # fmt: skip
    assert list(table["Removal limit, a year"]) == ["1,140", "200", "690", "2,080"]
    assert list(table["Recent take, a year"]) == ["610", "not given", "130", "750"]
    assert "a forecast" in found.notes[0] and "The recovery factor is 0.5." in found.notes[-1]


def test_the_pups_of_some_regions_are_not_given_as_the_total_of_all(advised):
    pups = summary(advised, assessed(advised)).table.set_index("Region")["Pups born, 2020"]
    assert pups["East"].startswith("1,250") and pups["North"] == pups["Total"] == "\N{EN DASH}"


def test_a_limit_is_a_range_until_a_recovery_factor_is_chosen(advised):
    limits = advised["removal_limits"]
    advised["removal_limits"] = pd.concat(
        [limits.assign(recovery_factor=f, pbr=limits["pbr"] * 2 * f) for f in (0.1, 0.5, 1)]
    )
    found = summary(advised, assessed(advised))
    assert found.table["Removal limit, a year"].iloc[-1] == "420 to 4,170"
    assert "No recovery factor has been chosen" in found.notes[-1]


def test_a_small_colony_keeps_two_digits_beside_large_ones():
    pups = pd.DataFrame({"estimate": [9123, 8456, 47], "lower": [8001, 7002, 31]})
    text = shown(pups.assign(upper=[10503, 9904, 66]), [], whole=True).iloc[:, 0]
    assert list(text.str.partition(" ")[0]) == ["9,123", "8,456", "47"]


def said(before, after, rows=NO_ROWS, settings=None, models=("hierarchical",) * 2):
    fit = changes.Replaced(
        "pups", "2020-03-09", assessed(before), models, (before, after), rows, settings or {}, []
    )
    return " ".join(changes.sentences(fit, assessed(after)))


def scaled(tables, factors):
    pups = tables["colony_production"].copy()
    factor = pups["colony"].map(factors).fillna(1)
    for name in ("estimate", "lower", "upper"):
        pups[name] = pups[name] * factor
    return tables | {"colony_production": pups}


def test_a_correction_is_named_by_its_colony_and_its_effect(tables, table):
    rows = table("table | place | season | kind \n counts | B | 2020 | corrected")
    assert said(tables, scaled(tables, {"B": 1.8}), rows) == (
        "Pups: 2,000 in 2020 is revised to 2,200 (+10%, inside its old interval). Counts of B in "
        "2020 were corrected. Its pups of 2020 went from 250 to 450, which moved that season's "
        "total by about +200 (+10%)."
    )


def test_a_correction_of_an_earlier_season_is_followed_to_the_last(tables, table):
    rows = table("table | place | season | kind \n counts | A | 2019 | corrected")
    assert said(tables, scaled(tables, {"A": 1.2}), rows).endswith(
        "that season's total by about +180 (+11%), and that of 2020 by about +200 (+10%)."
    )


def test_a_correction_is_told_apart_from_a_setting_that_moved_every_colony(tables, table):
    rows = table("table | place | season | kind \n counts | B | 2020 | corrected")
    settings = {"species.leaving_age.mean": ("31.5", "28"), "species.leaving_age.sd": ("1.5", "0")}
    text = said(tables, scaled(tables, {"A": 1.1, "C": 1.1, "B": 1.1 * 0.6}), rows, settings)
    assert "which moved that season's total by about -110 (-6%)" in text
    assert text.endswith(
        "The assumed leaving age was changed from 31.5 to 28. That moved the total of 2020 by "
        "about +200 (+10%)."
    )


def test_a_new_season_is_told_apart_from_a_revision(tables, table):
    earlier = tables | {"colony_production": tables["colony_production"].query("season < 2020")}
    rows = table("table | place | season | kind \n counts | A | 2020 | added")
    assert said(earlier, tables, rows) == (
        "Pups: 1,600 in 2019 stands; 2020 has 2,000. Counts of A in 2020 were added. That hardly "
        "moved the total."
    )


def test_a_new_colony_and_a_refit_of_the_same_data(tables, table):
    earlier = tables | {"colony_production": tables["colony_production"].query("colony != 'B'")}
    rows = table("table | place | season | kind \n counts | B | 2020 | added")
    assert "went from 0 to 250" in said(earlier, tables, rows)
    assert said(tables, tables).endswith("stands. The same data were fitted again.")


def test_a_change_of_model_names_no_setting_that_the_user_never_touched(tables):
    settings = {
        "population.automatic": ("true", "false"),
        "regions.St. Kilda.coverage_known": ("unset", "true"),
        "regions.St. Kilda.coverage.mean": ("unset", "0.7"),
    }
    text = said(tables, tables, settings=settings, models=("varying", "survival"))
    assert "The changing-rates model gave way to the constant-rates model, and the assumed" in text
    assert "coverage of St. Kilda was set to 0.7." in text
    assert "automatic" not in text and "known" not in text


@pytest.mark.parametrize(
    ("change", "words"),
    [(("false", "true"), "was confirmed"), (("true", "false"), "is no longer confirmed")],
)
def test_a_coverage_that_keeps_its_value_is_confirmed_or_withdrawn(tables, change, words):
    settings = {"regions.North.coverage_known": change}
    assert f"coverage of North {words}" in said(tables, tables, settings=settings)
