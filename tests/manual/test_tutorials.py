"""The README's first commands and the two shorter tutorials, on real counts."""

import re
import shutil

import pandas as pd
import pytest

import flows

CLASSES = {"COW": "Cows", "PUP": "Pups", "WNR": "Weaners"}


def test_the_readme_goes_from_a_real_file_to_its_report(tmp_path, smru, mirror, follow, table_3):
    shutil.copy(smru, mirror.folder("smru-2018"))
    printed = follow("README.md", tmp_path, "datasets get", env=mirror.env)
    total = flows.sql("FROM assessment WHERE region = 'Total'", tmp_path / "seals")
    pups = total.set_index("quantity").loc["pups"]
    assert pups["lower"] < sum(born for born, _ in table_3.values()) < pups["upper"]
    assert "North Sea: 14," in printed[-1][1].stdout
    assert "Sea Mammal Research Unit" in (tmp_path / "seals" / "report.html").read_text("utf-8")


def test_a_wardens_workbook_gives_births_and_a_forecast(tmp_path, data, follow, pytestconfig):
    """Four seasons of Point Reyes, laid out as the page shows; the last stops in January."""
    long = pd.read_csv(data / "point-reyes" / "Eseal_1981_2019.csv", parse_dates=["Date"])
    wide = long.pivot_table("Count", ["Date", "Location"], "Age", "sum", fill_value=0)
    wide = wide[list(CLASSES)].rename(columns=CLASSES).rename_axis(["Date", "Beach"]).reset_index()
    season = wide["Date"].dt.year - (wide["Date"].dt.month < 7)
    with pd.ExcelWriter(tmp_path / "counts.xlsx") as book:
        for year in range(2015, 2018):
            own = wide[season == year].assign(Date=lambda rows: rows["Date"].dt.strftime("%d %b"))
            own.to_excel(book, sheet_name=f"{year}-{year - 1999}", index=False)
    wide[(season == 2018) & (wide["Date"] < "2019-01-21")].to_excel(
        tmp_path / "january.xlsx", index=False
    )
    follow(page := "docs/tutorial-warden.md", tmp_path)

    workspace, text = tmp_path / "workspace", (pytestconfig.rootpath / page).read_text("utf-8")
    stored = flows.sql("FROM counts WHERE colony = 'Drakes Beach'", workspace).set_index("date")
    shown = re.findall(r"\| (\d+) Jan \| Drakes Beach \| \d+ \| (\d+) \| (\d+) \|", text)
    assert len(shown) == 3
    for day, *pups in shown:
        assert list(stored.loc[f"2018-01-{day}", ["white", "moulted"]]) == list(map(int, pups))
    born = flows.sql("FROM colony_production WHERE season = 2017", workspace).set_index("colony")
    most = stored.query("season == 2017").eval("white + moulted").max()
    assert most < born["estimate"]["Drakes Beach"] < 1.5 * most
    assert set(flows.sql("FROM season_forecast", workspace)["season"]) == {2018}
    assert (workspace / "forecast.html").exists()


def test_an_agencys_totals_give_a_trend_a_grid_and_a_map(tmp_path, data, follow, open_report):
    shutil.copy(next((data / "us-grey-seals").glob("*.csv")), tmp_path / "totals.csv")
    follow("docs/tutorial-agency.md", tmp_path)
    workspace = tmp_path / "workspace"
    trend = flows.sql("FROM production_trends WHERE level = 'overall'", workspace).iloc[0]
    assert trend["estimate"] == pytest.approx(17, abs=3) and trend["lower"] > 0
    page = open_report(workspace / "report.html")
    assert "the share of pups in an undated count is assumed" in page.inner_text("#card-pups")
    counted = flows.sql("FROM colony_totals", workspace)
    assert page.locator("#counted td.total").count() == len(counted)
    assert "Muskeget" in page.locator("svg[aria-label^='Map'] text").all_text_contents()
