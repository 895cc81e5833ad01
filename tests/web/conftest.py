"""A service for each module of tests. It has no worker: a test runs the jobs when it chooses."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import watched_page
from tests.support.databases import scope_at
from tests.support.processes import serving

expect.set_options(timeout=90_000)  # this only ends a hang


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """With `scope`, which is its database."""
    url = f"sqlite:///{tmp_path_factory.mktemp('workbench')}/workbench.db"
    with serving(url, max_hub_request_values=1000) as server, scope_at(url) as scope:
        server.scope = scope
        yield server


@pytest.fixture
def page(browser, server):
    with watched_page(browser, f"{server.url}/", permissions=["clipboard-read", "clipboard-write"]) as opened:
        yield opened
