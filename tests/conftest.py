import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from swarmtune.tuning import cli
from swarmtune.tuning.execution.blas import one_blas_thread
from tests.support import ROOT, Finished

DATA = os.environ.pop("SWARMTUNE_DATA", "") or os.environ.get("SWARMTUNE_TEST_DATA", "")
DATA = os.environ["SWARMTUNE_TEST_DATA"] = DATA and str(Path(DATA).resolve())
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ.pop("MLFLOW_EXPERIMENT_NAME", None)
os.environ["MLFLOW_MODEL_CATALOG_URI"] = ""
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["SWARMTUNE_CACHE"] = str(ROOT / ".pytest_cache" / "swarmtune")
os.environ["SWARMTUNE_MIRROR"] = "http://127.0.0.1:1"  # No test may reach the real addresses.
os.environ["no_proxy"] = os.environ["NO_PROXY"] = "127.0.0.1,localhost"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session", autouse=True)
def _with_one_blas_thread():
    """As in a study. Its idle threads spin, and would take the cores of the other tests."""
    with one_blas_thread():
        yield


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def data():
    if not DATA or not Path(DATA, "uflp").is_dir():
        pytest.skip("needs the benchmark files: set SWARMTUNE_DATA")
    return Path(DATA)


@pytest.fixture
def swarmtune(capsys):
    """Runs a command in this process."""

    def run(*words, status=0):
        capsys.readouterr()
        finished = Finished(cli.run([str(word) for word in words]), *capsys.readouterr())
        assert finished.status == status, finished
        return finished

    return run


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs chromium on the PATH")
    flags = "gpu quic background-networking component-update sync".split()  # noqa: SIM905
    arguments = ["--no-first-run", *(f"--disable-{flag}" for flag in flags)]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=arguments)
        page = browser.new_page(viewport={"width": 1900, "height": 1000})
        page.refused = []

        def keep_local(route):
            if route.request.url.startswith(("http://127.0.0.1:", "file:")):
                return route.continue_()
            page.refused.append(route.request.url)
            return route.abort()

        page.route("**/*", keep_local)
        yield page
        browser.close()
