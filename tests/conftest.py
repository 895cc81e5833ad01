"""Fixtures for the whole suite."""

import gc
import json
import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from app.config import Config
from tests.support.databases import empty_database, migrated_database, scope_at
from tests.support.environment import ROOT, SHARED, SHARED_DATA, require

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A developer's own settings, and above all their database, must not reach the tests.
for name in Config.model_fields:
    os.environ.pop(f"PANELSCORE_{name.upper()}", None)


def pytest_collection_modifyitems(items):
    """The tests that wait for timeouts go first, while the others still keep the cores busy."""
    items.sort(key=lambda item: not item.nodeid.startswith(("tests/worker/", "tests/deployment/")))


def pytest_collection_finish():
    """What is imported by now stays, so the collector need not look at it again."""
    gc.freeze()


def pytest_sessionfinish():
    SHARED.close()
    gc.freeze()  # for a quick exit


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real studies and reference results."""
    require(SHARED_DATA.is_dir(), "the reference data is not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def shared_cases():
    """The folder of synthetic files in the layouts of real studies and hubs."""
    cases = SHARED_DATA.with_name("cases")
    require(cases.is_dir(), "the cases are not in ../shared/cases")
    return cases


@pytest.fixture
def example_panel():
    """The synthetic example, as JSON."""
    return json.loads((ROOT / "examples" / "panel.json").read_text())


@pytest.fixture
def project_root(tmp_path, monkeypatch):
    """Work in `tmp_path`, which has the examples, so that what the code of the docs writes stays out of the project."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["sqlite", "postgres"])
def database_kind(request):
    return request.param


@pytest.fixture
def empty_database_url(database_kind, tmp_path):
    """A new database of each kind, with no schema."""
    with empty_database(database_kind, tmp_path) as url:
        yield url


@pytest.fixture
def database_url(database_kind, tmp_path):
    """A new database of each kind, with the schema that the migrations make."""
    with migrated_database(database_kind, tmp_path) as url:
        yield url


@pytest.fixture
def sqlite_url(tmp_path):
    """The same, for a test that need not run on both kinds."""
    with migrated_database("sqlite", tmp_path) as url:
        yield url


@pytest.fixture
def scope(database_url):
    """The default workspace of `database_url`."""
    with scope_at(database_url) as scope:
        yield scope


@pytest.fixture
def make_api(sqlite_url):
    """Makes a test client for a service with the given settings, on `sqlite_url` unless they say otherwise."""
    from fastapi.testclient import TestClient

    from app.api.app import create_app

    with ExitStack() as stack:

        def make(client=("127.0.0.1", 50000), **settings):
            app = create_app(Config(**{"database_url": sqlite_url, **settings}))
            if "database_url" in settings:
                app.state.scope.migrate()
            return stack.enter_context(TestClient(app, base_url="http://127.0.0.1", client=client))

        yield make


@pytest.fixture
def server(sqlite_url):
    """A real server on `sqlite_url`. For other settings, use `serving` as this does."""
    from tests.support.processes import serving

    with serving(sqlite_url) as server:
        yield server


@pytest.fixture
def browser():
    """The shared Chromium."""
    from tests.support.browser import chromium

    with chromium() as shared:
        yield shared


@pytest.fixture(scope="session")
def openapi():
    """The OpenAPI document of the code as it is."""
    from tests.support.workspace import openapi_document

    return openapi_document()


@pytest.fixture
def api(database_url, make_api):
    """A test client on each kind of database."""
    return make_api(database_url=database_url)


@pytest.fixture
def sqlite_api(make_api):
    """A test client for routes that store nothing, which need not run twice."""
    return make_api()


@pytest.fixture
def client(api):
    """`panelscore.client` on `api`."""
    from panelscore.client import Client

    return Client(http=api, retries=0)
