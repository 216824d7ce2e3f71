"""Single cells, each with a value that can be checked by hand."""

import datetime

import pytest

import flows

pytestmark = pytest.mark.quick


@pytest.fixture
def read(tmp_path):
    def rows(text, name="file.csv", **flags):
        (path := tmp_path / name).write_text(text, "utf-8")
        return flows.ingest(path, tmp_path / "unmade", dry_run=True, **flags).rows

    return rows


@pytest.mark.parametrize(
    ("heading", "cells", "date"),
    [
        ("date", "43434", "2018-11-30"),  # as Excel counts
        ("date", "30/11/84", "1984-11-30"),
        ("date", "Fri 30th of Nov 2018", "2018-11-30"),
        ("date", "20181130", "2018-11-30"),
        ("year,day of year", "2018,334", "2018-11-30"),
        ("year,day of year", "2020,334", "2020-11-29"),
    ],
)
def test_a_date_falls_on_its_day(read, heading, cells, date):
    rows = read(f"colony,region,pups,{heading}\nA,N,5,{cells}\n")
    assert rows["date"][0].date() == datetime.date.fromisoformat(date)


@pytest.mark.parametrize(
    ("cells", "values"),
    [(["\u22121.5", "2"], [-1.5, 2]), (["1,25", "2,125"], [1.25, 2.125]), (["1 250,5"], [1250.5])],
)
def test_a_number_keeps_its_sign_and_the_files_decimal_mark(read, cells, values):
    lines = "".join(f"{2000 + k};sst;{cell}\n" for k, cell in enumerate(cells))
    assert list(read(f"season;name;value\n{lines}", table="covariates")["value"]) == values


def test_nil_is_no_pups_and_half_a_pup_is_refused(read):
    head = "colony,region,date,pups\nA,N,2018-11-30,"
    assert read(f"{head}nil\n")["total"][0] == 0
    with pytest.raises(flows.BAD_INPUT, match="not a whole number"):
        read(f"{head}12.5\n")


def test_a_total_whose_parts_were_not_written_down_is_the_count(read):
    rows = read(
        "colony,region,date,section,pups\n"
        "A,N,2018-11-03,East,4\nA,N,2018-11-03,West,5\nA,N,2018-11-03,Total,9\n"
        "A,N,2018-11-30,Total,20\n"
    )
    assert list(rows.groupby("date")["total"].sum()) == [9, 20]


def test_a_mark_history_begins_at_its_first_one(read):
    rows = read("01010 1;\n", "a.inp", table="capture_histories", first_season=1990)
    assert set(rows["cohort"]) == {1991}
    assert dict(zip(rows["season"], rows["seen"], strict=True)) == {1992: 0, 1993: 1, 1994: 0}


def test_empty_columns_to_the_edge_of_a_spreadsheet_are_passed_over(read):
    edge = "," * 16_380
    assert read(f"colony,region,date,pups{edge}\nA,N,2018-11-30,5{edge}\n")["total"][0] == 5


def test_rows_that_clash_are_refused_though_two_unread_columns_share_a_heading(read):
    with pytest.raises(flows.BAD_INPUT, match="differs from row 2"):
        read("colony,region,date,pups,x,x\nA,N,2018-11-30,5,a,b\nA,N,2018-11-30,6,c,d\n")


def test_a_bad_mark_record_with_many_numbers_is_refused(read):
    with pytest.raises(flows.BAD_INPUT, match="is not a history"):
        read(f"0110 1{' 11' * 60} x;", "a.inp", table="capture_histories", cohort=1990)
