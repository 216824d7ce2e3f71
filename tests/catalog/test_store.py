"""Nothing stored is ever lost, half visible or silently wrong."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import frictionless
import openpyxl
import pandas as pd
import pytest

import flows
from catalog import query, runs
from catalog.errors import CatalogError
from catalog.store import Store

SEASON = ["A,N,2018-11-02,263,1", "A,N,2018-11-18,510,80", "A,N,2018-12-01,310,177"]
# Dies at the nth call that makes anything durable or visible.
KILLED = """
import os, sys, flows
left = int(sys.argv[1])
def dying(call):
    def wrapper(*arguments):
        global left
        left -= 1
        return os._exit(9) if left < 0 else call(*arguments)
    return wrapper
os.fsync, os.rename, os.replace = map(dying, (os.fsync, os.rename, os.replace))
at, files = sys.argv[2], sys.argv[3:]
flows.ingest(files, at) if files else flows.production(at, estimator="mle")
"""


@pytest.fixture
def workspace(tmp_path, counts_file):
    flows.ingest(counts_file(*SEASON), tmp_path / "w")
    return tmp_path / "w"


def column(query, workspace):
    return flows.sql(query, workspace).iloc[:, 0].tolist()


def test_a_correction_supersedes_and_a_retraction_restores(workspace, counts_file):
    assert flows.ingest(counts_file(*SEASON), workspace).ingest_id is None
    fix = flows.ingest(counts_file("a,N,2018-11-02,236,1", name="fix.csv"), workspace)
    assert (fix.added, fix.corrected) == (0, 1)
    assert flows.ingest(counts_file(*SEASON), workspace).ingest_id is None
    assert column("SELECT white FROM counts", workspace) == [236, 510, 310]
    assert column("SELECT white FROM history.counts WHERE superseded", workspace) == [263]
    flows.retract(fix.ingest_id, workspace)
    assert column("SELECT white FROM counts", workspace) == [263, 510, 310]
    original = column("SELECT original FROM ingests WHERE file = 'fix.csv'", workspace)[0]
    assert "236" in (workspace / original).read_text()


def test_a_past_run_is_repeated_from_its_own_inputs_and_compared(workspace, counts_file):
    first = flows.production(workspace, estimator="mle")
    flows.ingest(counts_file("A,N,2018-11-18,610,80"), workspace)
    second = flows.production(workspace, estimator="mle", settings={"mle": {"widen": True}})
    changes = flows.compare(first.id, second.id, workspace)
    assert changes["inputs"]["change"].tolist() == ["white: 510 to 610"]
    assert changes["settings"]["setting"].tolist() == ["mle.widen"]
    assert len(changes["estimates"])
    again = flows.repeat(first.id, workspace)
    assert again.provenance["steps"] != first.provenance["steps"]
    assert again.tables["colony_production"].equals(first.tables["colony_production"])
    assert column("SELECT run_id FROM colony_production", workspace) == [second.id]
    flows.accept(first.id, workspace)
    assert column("SELECT run_id FROM colony_production", workspace) == [first.id]


@pytest.mark.parametrize(("view", "after", "step"), [("counts", 5, 1), ("colony_production", 1, 3)])
def test_a_kill_at_any_point_leaves_all_or_nothing(workspace, counts_file, view, after, step):
    files = [counts_file("B,N,2018-11-02,5,1", "B,N,2018-11-20,9,4")] * (view == "counts")
    seen = [len(flows.sql(f"FROM {view}", workspace))]
    for nth in range(0, 40, step):
        status = subprocess.run(
            [sys.executable, "-c", KILLED, str(nth), workspace, *files]
        ).returncode
        seen.append(len(flows.sql(f"FROM {view}", workspace)))
        if seen[-1] == after:
            break
        assert status == 9
    assert len(seen) > 3 and set(seen) == {seen[0], after}
    assert flows.verify(workspace)
    assert not flows.production(workspace, estimator="mle").failed


def test_a_failed_write_changes_nothing(workspace, counts_file, cli):
    import resource

    def full_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    file = counts_file("B,N,2018-11-02,5,1")
    assert (
        "as they were"
        in cli("ingest", file, "-w", workspace, status=1, preexec_fn=full_disk).stderr
    )
    assert column("SELECT count(*) FROM history.counts", workspace) == [3]
    assert flows.ingest(file, workspace).added == 1


def test_two_ingests_and_a_run_at_once_lose_nothing_while_a_reader_holds_on(
    workspace, counts_file, cli
):
    commands = [("ingest", counts_file(f"{c},N,2018-11-02,5,1", name=f"{c}.csv")) for c in "BC"]
    with duckdb.connect(workspace / "catalog.duckdb") as reader, ThreadPoolExecutor() as pool:
        list(
            pool.map(
                lambda c: cli(*c, "-w", workspace),
                [*commands, ("production", "--estimator", "mle")],
            )
        )
        assert reader.execute("SELECT count(*) FROM counts").fetchone() == (5,)
        assert reader.execute(
            "SELECT count(*) FROM colony_production WHERE colony = 'A'"
        ).fetchone() == (1,)


def test_threads_that_read_different_moments_each_get_their_own(workspace, counts_file):
    flows.ingest(counts_file("B,N,2018-11-02,5,1"), workspace)
    store = Store(workspace)
    moments = [store.names("ingests")[:n] for n in (1, 2)] * 10
    with pytest.raises(duckdb.Error):
        query.frame(store, "SELECT nothing FROM counts")
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda ingests: len(query.read_input(store, "counts", ingests)), moments)
        assert list(found) == [3, 4] * 10
    attached = query.frame(store, "SELECT database_name FROM duckdb_databases() WHERE NOT internal")
    assert len(attached) == 2  # the shared one, and this query's own


def test_a_moved_workspace_still_answers(workspace, tmp_path):
    moved = shutil.move(workspace, tmp_path / "it's a [new] place=1")
    assert column("SELECT count(*) FROM counts", moved) == [3]
    with duckdb.connect(f"{moved}/catalog.duckdb", read_only=True) as reader:
        assert reader.execute("SELECT count(*) FROM counts").fetchone() == (3,)


def test_damage_is_named_and_a_newer_format_refused(workspace):
    path = workspace / "store" / "ingests" / "000001" / "counts.parquet"
    path.write_bytes(path.read_bytes().replace(b"counts.csv", b"counts.tsv"))
    with pytest.raises(CatalogError, match=r"000001.counts\.parquet is damaged"):
        flows.sql("FROM counts", workspace)
    (workspace / "store" / "format.json").write_text('{"format": 99}')
    with pytest.raises(CatalogError, match="newer sealpop"):
        flows.sql("FROM counts", workspace)


@pytest.mark.parametrize("format", ["csv", "excel", "parquet"])
def test_an_export_reads_back_equal_and_holds_no_formula(workspace, counts_file, tmp_path, format):
    flows.ingest(counts_file("=1+1'; --/../é,N,2018-11-02,5,", "{=2},N,2018-11-02,5,1"), workspace)
    file, package = flows.export(tmp_path / "out", workspace, tables=["counts"], format=format)
    flows.ingest(file, tmp_path / "again")
    assert flows.sql("FROM counts", tmp_path / "again").equals(flows.sql("FROM counts", workspace))
    assert json.loads(package.read_text("utf-8"))["resources"][0]["path"] == file.name
    if format == "csv":
        assert "\n'=1+1" in file.read_text("utf-8")
        assert frictionless.validate(str(package)).valid
    elif format == "excel":
        assert {cell.data_type for cell in openpyxl.load_workbook(file).active["A"]} == {"s"}


@pytest.mark.parametrize("extra", [0, 1])
def test_a_table_that_is_written_in_parts_is_stored_whole(tmp_path, extra):
    (store := Store(tmp_path)).create()
    draws = pd.DataFrame({"draw": range(2 * runs.ROWS_AT_ONCE + extra)})
    draws = draws.assign(region="N", season=2018, pups=draws["draw"] / 2)
    step = runs.store_step(store, "key", {"regional_production_draws": draws}, None)
    runs.store_run(store, runs.now(), status="passed", steps={"hierarchical": step.id})
    stored = query.frame(store, "SELECT draw, pups FROM regional_production_draws ORDER BY draw")
    assert stored.to_numpy(float).tolist() == draws[["draw", "pups"]].to_numpy().tolist()


@pytest.mark.quick
def test_the_current_run_is_the_last_that_passed_or_was_accepted(tmp_path):
    (store := Store(tmp_path)).create()

    def run(status):
        checks = pd.DataFrame({"model": ["m"], "name": [status], "status": ["pass"]})
        step = runs.store_step(store, status, {"checks": checks}, None)
        return runs.store_run(store, runs.now(), status=status, steps={"m": step.id}).id

    def current():
        (shown,) = query.frame(store, "FROM checks")["run_id"]
        assert runs.current_steps(store) == runs.find_run(store, shown).manifest["steps"]
        return shown

    first, second, failed, *_ = map(run, ["passed", "passed", "failed", "quick", "repeat"])
    assert current() == second
    for chosen in (failed, first):
        runs.accept(store, chosen)
        assert current() == chosen
    assert run("passed") == current()
