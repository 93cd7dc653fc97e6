import os
from pathlib import Path

# The tests run in parallel, so threads inside each would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib as mpl
import pytest
from helpers import PATIENCE
from hypothesis import settings
from playwright.sync_api import expect, sync_playwright
from teaching.chromium import NOT_FOUND, SCRATCH, find_chromium

import bfcore
from bfcore._cli import main

mpl.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

BROWSER_LIMIT = 1000 * PATIENCE  # in milliseconds
expect.set_options(timeout=BROWSER_LIMIT)

if Path("/snap/bin/chromium").exists():  # which could not open the pages that tests write
    SCRATCH.mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(SCRATCH))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def riociguat():
    return bfcore.Study(
        design_control=(1, 3), design_treatment=(3, 1), ce_h0=0.6, n_max=80, rates=(0.4, 0.6)
    )


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, and return its status, standard output and error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return run


def _patient(create):
    """Wrap a browser's `new_context` or `new_page`, since a browser has no time limit to set."""

    def with_limit(**options):
        created = create(**options)
        created.set_default_timeout(BROWSER_LIMIT)
        return created

    return with_limit


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not (executable := find_chromium()):
        pytest.skip(f"this test needs Chromium or Chrome, and {NOT_FOUND}")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=executable,
            downloads_path=tmp_path_factory.mktemp("downloads"),
            timeout=BROWSER_LIMIT,
        )
        launched.new_context = _patient(launched.new_context)
        launched.new_page = _patient(launched.new_page)
        yield launched
        launched.close()
