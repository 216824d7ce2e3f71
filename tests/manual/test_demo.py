"""The README's demo from an installed wheel, and the manual's examples on its results."""

import os
import re
import runpy
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import flows
import sealpop

ROOT = Path(__file__).parents[2]


def blocks(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def install(source, target):
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Run outside the checkout, in a folder that has a flows/ and a catalog/ of its own."""
    folder = tmp_path_factory.mktemp("demo")
    subprocess.run([sys.executable, "-m", "build", "-w", "-n", "-o", folder, ROOT], check=True)
    install(next(folder.glob("*.whl")), folder / "site")
    for name in ("flows", "catalog"):
        (folder / name).mkdir()
        (folder / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    env, printed = os.environ | {"PYTHONPATH": str(folder / "site")}, ""
    env.pop("LOKY_MAX_CPU_COUNT", None)  # chains on threads and in processes, as a user's are
    for line in "".join(blocks("README.md", "sh")).splitlines():
        if line.startswith("sealpop "):
            command = [folder / "site" / "bin" / "sealpop", *shlex.split(line, comments=True)[1:]]
            done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed += done.stdout
    return folder / "workspace", printed


@pytest.mark.sampling
def test_the_helper_that_compiles_ahead_runs_to_its_end():
    """Nobody sees it fail: the first run would only be slower."""
    subprocess.run([sys.executable, "-m", "flows.scheduling.rehearsal"], check=True)


def test_the_demo_passes_its_checks_and_finds_the_truth(demo):
    workspace, printed = demo
    assert "SIMULATED" in printed and "simulated truth" in printed
    assert flows.sql("FROM checks WHERE status = 'fail'", workspace).empty
    assert len(flows.sql("FROM phenology_trends WHERE level = 'region'", workspace)) == 4
    inside = """SELECT avg((value BETWEEN lower AND upper)::INT) FROM population_size
                JOIN truth USING (region, season) WHERE quantity = 'animals'"""
    assert flows.sql(inside, workspace).iloc[0, 0] > 0.85


def test_the_demos_posterior_is_small_and_its_report_checks_the_priors(demo):
    run = flows.open_run(workspace=demo[0])
    assert run.posterior().stat().st_size < 10e6
    assert {"hierarchical", "survival"} == set(run.tables["prior_predictive"]["model"])
    assert "What the priors claim" in run.report.read_text("utf-8")
    assert "simulated data" in run._repr_html_()


def test_the_demo_report_opens_offline_and_prints(demo, open_report):
    page = open_report(demo[0] / "report.html")
    assert "Simulated data" in page.inner_text("header")
    assert page.locator("figure svg").count() > 50
    assert page.pdf().startswith(b"%PDF")


def test_ctrl_c_stops_chains_on_threads_cleanly_and_stores_nothing(demo, tmp_path):
    workspace, site = shutil.copytree(demo[0], tmp_path / "copy"), demo[0].parent / "site"
    with subprocess.Popen(
        [site / "bin" / "sealpop", "production", "-w", workspace, "--seed", "2"],
        env=os.environ | {"PYTHONPATH": str(site)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # tests may ignore it
    ) as process:
        next(line for line in process.stderr if line.startswith("Sampling"))
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert not re.search("Traceback|panicked", process.stderr.read())
    assert process.returncode == 130
    assert len(flows.runs(workspace)) == 1


@pytest.mark.parametrize("query", blocks("docs/sql.md", "sql"))
def test_each_worked_query_answers(demo, query):
    assert flows.sql(query, demo[0]).notna().all(axis=1).any()


def test_the_python_examples_run(demo, monkeypatch):
    monkeypatch.chdir(demo[0].parent)
    names = {}
    for block in blocks("docs/sql.md", "python") + blocks("docs/python.md", "python"):
        exec(block, names)
    assert len(names["totals"]) == 60 and Path("births.png").exists()


def test_the_r_example_for_debians_packages_runs(demo, absent, program):
    if not shutil.which("Rscript"):
        absent("Rscript is not on PATH")
    script = blocks("docs/sql.md", "r")[1] + "cat(nrow(totals), nrow(answer))"
    env = os.environ | {"PATH": f"{Path(program).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = subprocess.check_output(
        ["Rscript", "-"], input=script, cwd=demo[0].parent, env=env, text=True
    )
    assert printed.split()[-2:] == ["60", str(len(flows.sql("FROM assessment", demo[0])))]


def test_a_git_url_and_the_source_archive_install_the_same_files_as_the_wheel(demo, tmp_path):
    repository, git = (
        tmp_path / "repository",
        ["git", "-c", "user.name=x", "-c", "user.email=x@x.invalid"],
    )
    subprocess.run([*git, "init", "-q", repository], check=True)
    for step in (["add", "-A"], ["commit", "-qm", "Snapshot"]):
        subprocess.run(
            [*git, f"--git-dir={repository}/.git", f"--work-tree={ROOT}", *step], check=True
        )
    install(f"git+{repository.as_uri()}", tmp_path / "git")
    subprocess.run([sys.executable, "-m", "build", "-s", "-n", "-o", tmp_path, ROOT], check=True)
    install(next(tmp_path.glob("*.tar.gz")), tmp_path / "source")

    def sources(site):
        files = (p for p in site.rglob("*") if p.suffix in (".py", ".pyi", ".typed", ".html"))
        return {p.relative_to(site): p.read_bytes() for p in files}

    assert (
        sources(tmp_path / "git")
        == sources(tmp_path / "source")
        == sources(demo[0].parent / "site")
    )


def test_the_reference_pages_match_the_code():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run `make docs`"
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    for package in (flows, sealpop):
        assert [n for n in package.__all__ if f"`{n}" not in page or not getattr(package, n)] == []
