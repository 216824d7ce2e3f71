"""A user's SQL reads what it likes, and writes nothing."""

import duckdb
import pytest

import flows
from catalog import sandbox
from catalog.errors import CatalogError

pytestmark = pytest.mark.quick
NESTED = "WITH x AS (COPY (SELECT 5 AS a) TO '{}' (USE_TMP_FILE false)) SELECT 1"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sandbox")
    counts = "colony,region,date,white,moulted\nA,N,2018-11-02,263,1\nB,S,2018-11-18,510,80\n"
    (folder / "counts.csv").write_text(counts)
    flows.ingest(folder / "counts.csv", folder / "w")
    (folder / "notes" / "year=2018").mkdir(parents=True)
    (folder / "mine.csv").write_text("colony,area\nA,7\n")
    duckdb.sql("SELECT 7 AS area").write_parquet(str(folder / "notes/year=2018/é [1].parquet"))
    return folder


@pytest.fixture
def folder(files, monkeypatch):
    monkeypatch.chdir(files)
    monkeypatch.setenv("HOME", str(files))
    return files


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "query",
    [
        "DROP VIEW counts",
        "COPY counts TO 'out.csv'",
        "COPY (PIVOT counts ON region) TO 'out.csv'",
        "SELECT 1; SELECT 2",
        "ATTACH 'new.duckdb'",
        "EXPORT DATABASE 'dump'",
        "SET enable_external_access = true",
        "EXPLAIN ANALYZE COPY counts TO 'out.csv'",
        NESTED.format("out.csv"),
        NESTED.format("mine.csv") + " FROM 'mine.csv'",
        NESTED.format("w/store/ingests/000001/counts.parquet") + " FROM counts",
        "WITH x AS (COPY counts TO 'out.csv') PIVOT counts ON region",
        NESTED.format("mine.csv").replace("SELECT 1", "PIVOT counts ON region"),
        f"FROM query($${NESTED.format('mine.csv')}$$), 'mine.csv'",
        f"FROM json_execute_serialized_sql(json_serialize_sql($${NESTED.format('mine.csv')}$$)), "
        "'mine.csv'",
        "FROM enable_profiling(format = 'json', save_location = 'out.json')",
    ],
)
def test_queries_only_read(folder, query):
    before = snapshot(folder)
    with pytest.raises(CatalogError, match="read-only"):
        flows.sql(query, "w")
    assert snapshot(folder) == before


def test_duckdb_itself_refuses_a_write_that_our_reading_of_the_query_lets_by(folder, monkeypatch):
    monkeypatch.setattr(sandbox, "_one_query", lambda _, sql: "SELECT 1")
    for query in ("COPY counts TO 'out.csv'", NESTED.format("mine.csv"), "ATTACH 'new.duckdb'"):
        before = snapshot(folder)
        with pytest.raises(CatalogError, match="disabled by configuration"):
            flows.sql(query, "w")
        assert snapshot(folder) == before


@pytest.mark.parametrize(
    "query",
    [
        "SELECT area FROM counts JOIN 'mine.csv' USING (colony); -- and a comment",
        "SELECT area FROM mine.csv WHERE colony <> 'ŵ;';",
        "SELECT area FROM read_csv('mi' || 'ne.csv')",
        "SELECT area FROM '~/mine.csv'",
        "SELECT area FROM 'notes/*/*.parquet' WHERE year = 2018",
        "SELECT area FROM read_parquet('notes')",
        "SELECT A FROM (PIVOT 'mine.csv' ON colony USING sum(area))",
        "/* by colony */ PIVOT 'mine.csv' ON colony USING sum(area);",
    ],
)
def test_a_query_reads_files_of_the_users_own(folder, query):
    assert flows.sql(query, "w").to_numpy().tolist() == [[7]]


def test_a_file_may_be_a_parameter_and_a_missing_one_is_named(folder):
    assert len(flows.sql("FROM read_csv(?)", "w", parameters=["mine.csv"])) == 1
    with pytest.raises(CatalogError, match=r"nothing\.csv"):
        flows.sql("FROM 'nothing.csv'", "w")
