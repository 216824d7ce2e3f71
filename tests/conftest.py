import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from catalog.reading.options import ReadOptions
from catalog.reading.reader import read_file

ROOT = Path(__file__).resolve().parents[1]
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
for name in ("PREFECT_API_URL", "SEALPOP_WORKSPACE"):
    os.environ.pop(name, None)
# Test files already run side by side, so a fit that took every core would only wait for them.
if "PYTEST_XDIST_WORKER" in os.environ:
    for name in ("LOKY_MAX_CPU_COUNT", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def _absent(reason):
    (pytest.fail if os.environ.get("SEALPOP_NO_SKIPS") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("SEALPOP_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        _absent("the real data are absent: point SEALPOP_TEST_DATA at their folder")
    return folder


@pytest.fixture(scope="session")
def smru(data):
    return data / "smru-2018" / "Hg_pup_counts_2018_temp.csv"


@pytest.fixture(scope="session")
def real(data):
    def read(pattern, table="counts"):
        parts = [read_file(path, ReadOptions(table)).rows for path in sorted(data.glob(pattern))]
        return pd.concat(parts, ignore_index=True).drop(columns="row")

    return read


@pytest.fixture(scope="session")
def table_3():
    """Jacobson et al.: production, and the standard error from the authors' program."""
    return {
        "Craigleith": (44.593, 1.423),
        "Fast Castle": (4317.99, 13.717),
        "Inchkeith": (756.385, 6.025),
        "Isle of May": (1971.27, 9.813),
        "Blakeney Point": (4763.11, 15.564),
        "Horsey": (2173.03, 10.880),
    }


@pytest.fixture(scope="session")
def program():
    return shutil.which("sealpop", path=Path(sys.executable).parent)


@pytest.fixture(scope="session")
def cli(program):
    def run(*arguments, status=0, **options):
        command = [program, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture
def counts_file(tmp_path):
    def write(*rows, name="counts.csv", header="colony,region,date,white,moulted"):
        (tmp_path / name).write_text("\n".join([header, *rows]) + "\n", "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def open_report():
    """Opens a report, and fails on a console error, a request or a sideways scroll."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        _absent("chromium is not on PATH")
    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)

        def visit(path):
            page = browser.new_page(viewport={"width": 390, "height": 800})
            page.on("console", lambda m: trouble.append(m.text) if m.type == "error" else None)
            page.on("pageerror", lambda error: trouble.append(error))
            page.on("request", lambda r: None if r.url == path.as_uri() else trouble.append(r.url))
            page.goto(path.as_uri())
            assert not trouble
            assert page.evaluate("document.documentElement.scrollWidth") <= 390
            return page

        yield visit
        browser.close()
    assert not trouble
