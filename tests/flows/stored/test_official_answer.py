"""One official answer, on the published British totals."""

import json
import re
import shutil
from types import SimpleNamespace

import docx
import duckdb
import pytest

import flows
import sealpop
from catalog.store import Store
from flows.steps.job import resolve
from flows.stored import what_if
from sealpop.answers.rounding import with_interval

SETTINGS = "population.model = 'survival'\n[sampling]\nchains = 2\ndraws = 500\nretries = 0\n"
TOTAL = "FROM assessment WHERE quantity = 'animals' AND region = 'Total' AND season = 2010"


@pytest.fixture(scope="module")
def british(tmp_path_factory, data, cli):
    """The official fit, what it published, and what two what-ifs then printed."""
    workspace = tmp_path_factory.mktemp("british")
    (workspace / "sealpop.toml").write_text(SETTINGS)
    flows.get_dataset("uk-regional", workspace, local_copy=data / "uk-regional")
    official = flows.population(workspace, seed=3, model="survival")
    published = flows.sql("FROM assessment", workspace), (workspace / "report.html").read_bytes()
    printed = [
        cli("population", *flags, "-w", workspace).stdout
        for flags in (["--no-surveys"], ["--model", "fecundity-2004", "--no-surveys"])
    ]
    return official, published, printed


@pytest.fixture
def workspace(british, tmp_path):
    return shutil.copytree(british[0].workspace, tmp_path / "copy")


def stale_for_another_client(workspace):
    with duckdb.connect(workspace / "catalog.duckdb", read_only=True) as client:
        return client.execute(f"SELECT stale {TOTAL}").fetchone()[0]


def test_naming_the_default_model_is_told_by_the_setting_that_was_named(tmp_path):
    """It is a what-if all the same, since a model that is named never gives way to another."""
    (tmp_path / "totals.csv").write_text("region,season,pups\nNorth,2020,100\n")
    flows.ingest(tmp_path / "totals.csv", tmp_path / "w", table="regional_series")
    request = resolve(Store.at(tmp_path / "w"), "population", {"population": {"model": "survival"}})
    run = {"steps": {}, "overrides": request.overrides}
    label = what_if.label(SimpleNamespace(what_ifs={"run"}, runs={"run": run}), "run")
    assert label.endswith("It overrides sealpop.toml with its own population.model.")


def test_what_ifs_leave_the_answer_and_its_report_alone(british, open_report):
    official, (answer, page), printed = british
    workspace = official.workspace
    assert flows.sql("FROM assessment", workspace).equals(answer)
    assert (workspace / "report.html").read_bytes() == page
    assert flows.sql(TOTAL, workspace)["estimate"].item() == pytest.approx(103_000, rel=0.03)
    assert flows.runs(workspace)["what_if"].tolist() == [False, True, True]
    row = flows.sql(TOTAL, workspace).iloc[0]  # it is rounded as the what-if's figures are
    figure = "|".join(re.escape(with_interval(row, places=places)) for places in (-2, -3))
    assert all("what-if" in text and re.search(figure, text) for text in printed)

    newest = flows.open_run(None, workspace)
    assert official.id not in set(flows.sql("FROM population_size", workspace)["run_id"])
    header = open_report(newest.report).inner_text("body")[:1500]
    assert "what-if" in header and "population.use_surveys = false" in header
    assert re.search(figure, header)
    assert b"what-if" not in page and b"stale" not in page


def test_retracting_the_survey_marks_the_answer_stale_and_restoring_it_does_not(
    workspace, cli, data, open_report
):
    survey = flows.sql("FROM ingests WHERE table_name = 'population_surveys'", workspace).iloc[0]
    page = (workspace / "report.html").read_bytes()
    said = f"1 row of population_surveys removed ({survey['file']})"
    assert said in cli("retract", survey["ingest_id"], "-w", workspace).stderr
    assert stale_for_another_client(workspace)
    assert flows.sql("FROM assessment", workspace)["stale"].all()
    assert said in open_report(workspace / "report.html").inner_text("[role=alert]")
    shown = cli("assessment", "-w", workspace)
    assert said in shown.stderr and survey["file"] in shown.stdout

    flows.ingest(data / "uk-regional" / survey["file"], workspace, table="population_surveys")
    assert not stale_for_another_client(workspace)
    assert (workspace / "report.html").read_bytes() == page


def test_a_paper_is_refused_with_a_reason_or_labelled_as_a_what_if(workspace, tmp_path, cli):
    export = ["export", "--format", "docx", "--to", tmp_path / "paper.docx", "-w"]
    flows.simulate(tmp_path / "unfitted", plan=sealpop.Plan(regions=1, colonies=1, seasons=1))
    assert "no official answer" in cli(*export, tmp_path / "unfitted", status=2).stderr
    with pytest.raises(flows.BAD_INPUT, match="tables of its own"):
        flows.export(tmp_path / "x", workspace, tables=["counts"], format="docx")
    (path,) = flows.export(tmp_path / "paper.docx", workspace, run="latest", format="docx")
    assert "not the official answer" in docx.Document(path).sections[0].header.paragraphs[0].text
    with pytest.raises(flows.BAD_INPUT, match="exists already"):
        flows.export(path, workspace, format="docx")


def test_only_a_setting_behind_the_answer_makes_it_stale(workspace):
    assert flows.why_stale(workspace) == []
    (workspace / "sealpop.toml").write_text(f"{SETTINGS}[mle]\nwiden = true\n")
    assert stale_for_another_client(workspace)  # it cannot yet know that the edit is harmless
    assert flows.why_stale(workspace) == [] and not stale_for_another_client(workspace)
    for edit, said in (
        ("population.prefer = 'published'", 'population.prefer changed from "colonies"'),
        ("seed = 8", "seed changed from 1 to 8"),
        ("seed = ", "cannot be read"),
    ):
        (workspace / "sealpop.toml").write_text(f"{edit}\n{SETTINGS}")
        assert said in flows.why_stale(workspace)[0]


def test_a_workspace_that_cannot_be_written_still_tells_that_it_is_stale(workspace):
    (workspace / "sealpop.toml").write_text("")
    shutil.rmtree(workspace / "store" / "staging")
    (workspace / "store" / "staging").touch()  # stops every write, even by root
    assert flows.sql(TOTAL, workspace)["stale"].item()


def test_compare_says_why_the_answer_moved(workspace, british, open_report):
    old = british[0]
    assert json.loads(old.sources["settings"][0])["seed"] == 3
    assert set(old.sources["row_numbers"]) == {"2", "2-28"}  # 27 seasons under a heading
    flows.retract(2, workspace)
    new = flows.population(workspace)
    why = flows.compare(old.id, new.id, workspace)["why"].set_index("what")["change"]
    assert why["data"].startswith("1 row of population_surveys removed")
    assert why["settings"] == "seed changed from 3 to 1"
    assert why["answer"].startswith("animals in 2010 went from 10")
    assert flows.why_stale(workspace) == []
    card = open_report(workspace / "report.html").inner_text("#card-changes")
    assert "in 2010 is revised to" in card and "Independent surveys in 2008 were removed" in card
    assert re.search(r"moved the total of 2010 by about \+[\d,]+ \(\+\d+%\)", card)
