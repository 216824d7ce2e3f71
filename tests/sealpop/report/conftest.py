import pandas as pd
import pytest


def _table(text):
    head, *lines = (line.split("|") for line in text.strip().splitlines())
    rows = [[cell.strip() or None for cell in line] for line in lines]
    table = pd.DataFrame(rows, columns=[name.strip() for name in head])
    for name, column in table.items():
        if (numbers := pd.to_numeric(column, errors="coerce")).count() == column.count():
            table[name] = numbers
    return table


@pytest.fixture
def table():
    """From lines of cells between bars."""
    return _table


@pytest.fixture
def tables():
    """Invented results of three colonies, small enough to check by eye."""
    ours = {"estimator": "hierarchical", "under_way": False}
    return {
        "colony_production": _table("""
            region | colony | season | estimate | lower | upper | surveys
            East   | A      | 2019   | 900      | 800   | 1000  | 3
            East   | A      | 2020   | 1000     | 900   | 1100  | 0
            East   | B      | 2020   | 250      | 200   | 300   | 1
            West   | C      | 2019   | 700      | 600   | 800   | 1
            West   | C      | 2020   | 750      | 650   | 850   | 1""").assign(**ours),
        "regional_production": _table("""
            region | season | estimate | lower | upper | share_imputed | share_left_out
            East   | 2019   | 900      | 800   | 1000  | 0             | 0
            East   | 2020   | 1250     | 1100  | 1400  | 0.8           | 0
            West   | 2019   | 700      | 600   | 800   | 0             | 0
            West   | 2020   | 750      | 650   | 850   | 0             | 0""").assign(**ours),
        "production_trends": _table("""
            level   | name    | first_season | last_season | estimate | lower | upper | p_decline | recent_first_season | recent_estimate | recent_lower | recent_upper | recent_p_decline
            overall | overall | 1990         | 2020        | 4        | 2     | 6     | 0.001     | 2011                | -3              | -5           | -1           | 0.98
            colony  | A       | 1990         | 2020        | 4        | 2     | 6     | 0.001     | 2011                | -3              | -5           | -1           | 0.98
            colony  | C       | 2015         | 2020        | 1        | -2    | 4     | 0.2       |                     |                 |              |              |"""),
        "survey_fit": _table("""
            colony | season | date  | method | stage
            A      | 2019   | 11-01 | film   | white
            A      | 2019   | 11-01 | film   | moulted
            A      | 2019   | 11-20 | film   | total
            A      | 2019   | 11-20 | drone  | total
            B      | 2020   | 11-05 | film   | total"""),
        "colony_totals": _table("""
            colony | season | kind
            C      | 2019   | production
            C      | 2020   | count"""),
        "colonies": _table("""
            colony | latitude | longitude
            A      | 56.19    | -2.56
            B      | 52.98    | 0.98
            C      | 51.74    | -5.29"""),
        "parameters": _table("model | parameter | level \n hierarchical | trend | "),
        "checks": _table("""
            model        | name              | status | value  | advice
            hierarchical | rhat              | pass   | 1.0042 |
            hierarchical | ess               | pass   | 1234   |
            hierarchical | divergences       | pass   | 0      |
            hierarchical | default detection | warn   | 1      | Set it."""),
    }  # fmt: skip


@pytest.fixture
def with_population(tables):
    ours = {"model": "survival", "region": "Total"}
    return tables | {
        "population_fits": _table("model | surveys \n survival | 0"),
        "population_pups": _table("season | source \n 2019 | colonies").assign(**ours),
        "population_size": _table("""
            season | estimate | lower | upper
            2019   | 6000     | 5000  | 7000
            2020   | 6543     | 5432  | 7654
            2021   | 9000     | 5000  | 12000""").assign(**ours, projected=[False, False, True]),
        "population_status": _table("""
            quantity       | estimate | lower | upper
            growth_percent | 2        | -1    | 5""").assign(**ours),
    }
