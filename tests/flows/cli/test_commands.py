"""The command as a user meets it: bad input, public data, and the real counts end to end."""

import functools
import http.server
import json
import os
import re
import shlex
import shutil
import threading
from pathlib import Path

import pytest

import flows
from catalog.datasets import DATASETS

DOCS = Path(__file__).parents[2] / "docs"
ODD = "<b>Hors$ey_{ & Sons</b>"


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory, data, smru, cli):
    """Runs the tutorial's commands, with the real counts as the user's own."""
    folder = tmp_path_factory.mktemp("tutorial")
    (folder / "counts.csv").write_text(smru.read_text().replace("Horsey", ODD))
    shutil.copy(data / "uk-regional" / "pup_production_1984_2010.csv", folder / "published.csv")
    shutil.copy(data / "uk-regional" / "population_survey_2008.csv", folder / "survey.csv")
    printed = []
    for kind, block in re.findall(
        r"```(sh|toml)\n(.*?)```", (DOCS / "your-data.md").read_text(), re.S
    ):
        if kind == "toml":
            (folder / "workspace" / "sealpop.toml").write_text(block)
        for line in block.splitlines() if kind == "sh" else ():
            printed.append((line, cli(*shlex.split(line, comments=True)[1:], cwd=folder)))
    return folder / "workspace", [
        done for line, done in printed if line.split()[:2] == ["sealpop", "run"]
    ]


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("colony,region,white,moulted", "A,N,1,1", "no column for date"),
        ("colony,region,date,white,moulted", "A,N,2018-02-30,1,1", "row 2, column date"),
        ("colony,region,date,white,moulted", "A,N,2018-11-30,-1,1", "is negative"),
    ],
)
def test_a_bad_file_gives_one_message_and_no_workspace(
    cli, counts_file, tmp_path, header, row, message
):
    done = cli("ingest", counts_file(row, header=header), "-w", tmp_path / "w", status=2)
    assert message in done.stderr and len(done.stderr.splitlines()) == 2
    assert not (tmp_path / "w").exists()


def test_an_empty_catalogue_and_a_misspelt_setting_change_nothing(cli, counts_file, tmp_path):
    workspace = tmp_path / "w"
    assert "sealpop ingest" in cli("run", "-w", workspace, status=2).stderr
    assert not workspace.exists()
    flows.ingest(counts_file("A,N,2018-11-30,1,1"), workspace)
    (workspace / "sealpop.toml").write_text("[methods.drone]\ndetektion = 0.9\n")
    before = snapshot(workspace)
    assert 'Did you mean "detection"?' in cli("run", "-w", workspace, status=2).stderr
    assert snapshot(workspace) == before


def test_simulated_data_never_join_real_data(cli, counts_file, tmp_path):
    flows.ingest(counts_file("A,N,2018-11-30,1,1"), tmp_path / "w")
    assert "holds real data" in cli("demo", "-w", tmp_path / "w", status=2).stderr


def test_datasets_are_downloaded_checked_and_explained_when_offline(cli, smru, tmp_path):
    served = tmp_path / "site" / DATASETS["smru-2018"].origin
    served.mkdir(parents=True)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "site")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        env = os.environ | {
            "SEALPOP_DATASETS_URL": f"http://127.0.0.1:{server.server_port}",
            "NO_PROXY": "127.0.0.1",
        }
        get = functools.partial(cli, "datasets", "get", "smru-2018", "-w", tmp_path / "w", env=env)
        (served / smru.name).write_text("changed")
        assert "SHA-256" in get(status=2).stderr
        shutil.copy(smru, served)
        assert "28 new rows" in get().stdout
        server.shutdown()
    assert "--from" in get(status=2).stderr
    assert "CC0" in cli("datasets").stdout


def test_population_is_skipped_with_a_reason_until_a_series_carries_it_to_2018(tutorial, cli):
    workspace, (first, second) = tutorial
    assert "population step was skipped" in first.stdout and "5 seasons" in first.stdout
    assert "Reusing the hierarchical step" in second.stderr
    query = (
        "SELECT max(season) AS last FROM population_size WHERE region = 'Total' AND NOT projected"
    )
    assert json.loads(cli("sql", query, "-w", workspace, "--format", "json").stdout) == [
        {"last": 2018}
    ]
    assert not re.search("Warning:|prefect", first.stderr + second.stderr)


def test_the_same_seed_gives_the_same_numbers_and_arviz_opens_them(tutorial, cli, tmp_path):
    import arviz

    workspace = shutil.copytree(tutorial[0], tmp_path / "copy")
    colonies = flows.runs(workspace)["run_id"][1]
    (workspace / "sealpop.toml").write_text("[sampling]\nchains = 2\ndraws = 400\nretries = 0\n")
    cli("population", "--model", "survival", "-w", workspace)
    for run, name in ((None, "population_size_draws"), (colonies, "colony_production_draws")):
        first = flows.open_run(run, workspace)
        again = flows.repeat(first.id, workspace)
        assert len(first.tables[name]) and again.tables[name].equals(first.tables[name])
    stored = arviz.from_netcdf(again.posterior("hierarchical"))
    assert stored.posterior["production"].shape == (4, 1500, 6)


def test_a_failed_run_exits_3_and_does_not_become_current(tutorial, cli, tmp_path):
    workspace = shutil.copytree(tutorial[0], tmp_path / "copy")
    before = flows.sql("FROM colony_production", workspace)
    (workspace / "sealpop.toml").write_text("[sampling]\nchains = 2\ndraws = 20\nretries = 0\n")
    assert "Raise sampling.draws" in cli("production", "-w", workspace, status=3).stdout
    assert flows.sql("FROM colony_production", workspace).equals(before)
    assert flows.runs(workspace)["status"].iloc[-1] == "failed"


def test_the_real_report_opens_offline_and_a_name_stays_text(tutorial, open_report):
    page = open_report(tutorial[0] / "report.html")
    assert ODD in page.locator("td").all_text_contents()
    assert f"{ODD}: counts and fit" in page.locator("svg text").all_text_contents()
    assert f"{ODD} 2018" in page.locator("svg text").all_text_contents()
    assert page.locator("b").count() == 0
    page.fill("#find", "inchk")
    assert page.locator(".colony:visible").count() == 1
