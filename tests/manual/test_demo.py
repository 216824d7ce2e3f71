"""The README's demo from an installed wheel, and the manual's examples on its results."""

import io
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import docx
import pandas as pd
import pytest
from PIL import Image

import flows
from sealpop.answers.rounding import number

pytestmark = pytest.mark.server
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
    for code in (ROOT / "sealpop").rglob("*.code"):  # what other tests have compiled
        (target := folder / "site" / code.relative_to(ROOT)).parent.mkdir(exist_ok=True)
        shutil.copy(code, target)
    for name in ("flows", "catalog"):
        (folder / name).mkdir()
        (folder / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    env, printed = os.environ | {"PYTHONPATH": str(folder / "site")}, ""
    env.pop("LOKY_MAX_CPU_COUNT", None)  # chains on threads and in processes, as a user's are
    for line in next(b for b in blocks("README.md", "sh") if "sealpop demo" in b).splitlines():
        if line.startswith("sealpop "):
            command = [folder / "site" / "bin" / "sealpop", *shlex.split(line, comments=True)[1:]]
            done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed += done.stdout
    return folder / "workspace", printed


@pytest.mark.sampling
def test_the_helper_that_compiles_ahead_runs_to_its_end():
    """Nobody sees it fail: the first run would only be slower."""
    subprocess.run([sys.executable, "-m", "flows.steps.precompile"], check=True)


@pytest.mark.sampling
def test_the_kernel_that_is_compiled_ahead_is_the_one_that_a_fit_calls():
    ask = """
import sealpop
from flows.steps import precompile
kernel = precompile.runner(precompile.count_likelihood.__name__)
precompile.compile_counts()
assert len(kernel.signatures) == 1
counts = sealpop.simulate(sealpop.Plan(regions=1, colonies=2, seasons=2))["counts"]
sealpop.fit_colonies(counts, sealpop.Settings().changed(sampling=precompile.BRIEF))
assert len(kernel.signatures) == 1
"""
    subprocess.run([sys.executable, "-c", ask], check=True)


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
    text = subprocess.check_output(["pdftotext", "-", "-"], input=page.pdf()).decode()
    assert "region 4" in text.partition("percent change, by region")[2].partition("Birth timing")[0]
    assert "Trends by colony" in text and '"leaving_age"' in text
    assert page.locator("#advice details[open]").count() == 0
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 673, "height": 1000})  # A4, less its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 673
    assert page.locator("a[download]:visible").count() == 0


def test_a_phones_first_screen_has_the_official_figures_and_the_removal_limit(demo, open_report):
    page = open_report(demo[0] / "report.html")
    last = "FROM assessment WHERE region = 'Total' AND season = 2024 AND quantity = ?"
    for quantity in ("pups", "animals"):
        row = flows.sql(last, demo[0], parameters=[quantity]).iloc[0]
        figure = page.inner_text(f"#card-{quantity} .figure")
        assert figure == number(row["estimate"], {"pups": -1, "animals": -2}[quantity])
        assert f"{figure}\n" in page.inner_text("#summary tbody tr:last-child")
    assert "Removal limit" in page.inner_text("#summary thead")
    box = page.locator("#summary").bounding_box()
    assert box["y"] + box["height"] < page.viewport_size["height"]
    page.locator("#card-animals").get_by_text("the limit to growth is assumed").click()
    assert "carrying_capacity" in page.inner_text("#animals :target")
    links = page.eval_on_selector_all("a[href^='#']", "links => links.map(a => a.hash)")
    assert [link for link in links if page.locator(link).count() != 1] == []


def test_every_plot_gives_the_numbers_of_all_that_its_legend_names(demo, open_report):
    page = open_report(demo[0] / "report.html")
    found = page.eval_on_selector_all(
        "figure",
        """figures => figures.map(f => [
            f.querySelector("a").href, [...f.querySelectorAll("text")].map(t => t.textContent)
        ])""",
    )
    for link, texts in found:
        table = pd.read_csv(io.StringIO(unquote(link.partition(",")[2])[1:]))
        legend = texts[
            next(k for k, text in enumerate(texts) if text.endswith("(simulated)")) + 1 :
        ]
        assert legend and set(table["note"]) == {"simulated"}
        assert {name for name in legend if not name.endswith(" pups")} <= set(table["series"])


def test_the_keyboard_alone_opens_a_table_and_downloads_a_plots_numbers(demo, open_report):
    page = open_report(demo[0] / "report.html")

    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("wanted => document.activeElement.matches(wanted)", selector):
                return page.keyboard.press("Enter")
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("nav a[href='#animals']")
    with page.expect_download() as download:
        tab_to("a[download]")
    assert download.value.suggested_filename == "total-animals-aged-1-simulated.csv"
    drawn = pd.read_csv(download.value.path()).query("series == 'model, 95%'")
    stored = "FROM population_size WHERE region = 'Total' AND NOT projected ORDER BY season"
    assert list(drawn["upper"]) == pytest.approx(list(flows.sql(stored, demo[0])["upper"]))
    tab_to("summary")
    assert page.locator("#animals details table").first.is_visible()


def test_a_click_saves_a_figure_as_png_or_svg(demo, open_report):
    figure = open_report(demo[0] / "report.html").locator("#animals figure").first
    saved = {}
    for format in ("PNG", "SVG"):
        with figure.page.expect_download() as download:
            figure.get_by_text(format, exact=True).click()
        assert download.value.suggested_filename.endswith(f"simulated.{format.lower()}")
        saved[format] = download.value.path()
    picture = Image.open(saved["PNG"]).convert("L")
    assert picture.width == 1380 and picture.getextrema() == (0, 255)  # 4.6 inches, and not blank
    assert (
        "Total: animals aged 1+ (simulated)" in ElementTree.parse(saved["SVG"]).getroot().itertext()
    )


def test_the_demos_paper_is_labelled_on_every_page_and_opens_as_the_report_does(
    demo, open_report, read_paper, tmp_path
):
    (path,) = flows.export(tmp_path / "paper.docx", demo[0], format="docx")
    first, second, *rest = read_paper(path)
    assert all(page.startswith("Simulated data.") for page in (first, second, *rest))
    assert second.startswith("Simulated data. Pup production")
    assert "contradict" not in first  # its totals are more precise than the prior expects
    page = open_report(demo[0] / "report.html")
    for text in page.locator("#covers p, #wary li").all_inner_texts():
        assert text in first
    cells = [cell.text for row in docx.Document(path).tables[0].rows[1:] for cell in row.cells]
    on_page = page.locator("#summary td").all_text_contents()
    assert [cell.replace("\N{MINUS SIGN}", "-") for cell in cells] == on_page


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
        files = (
            p
            for p in site.rglob("*")
            if p.suffix in (".py", ".pyi", ".typed", ".html", ".js", ".npz")
        )
        return {p.relative_to(site): p.read_bytes() for p in files}

    assert (
        sources(tmp_path / "git")
        == sources(tmp_path / "source")
        == sources(demo[0].parent / "site")
    )
