"""Generated requests, valid and not, to every route: no 5xx, and no answer outside the schema."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import serving
from tests.support.workspace import fill

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def schemathesis(server, ids, folder, *arguments):
    """Most requests name things that exist, so that they get past the 404."""
    parameters = "".join(f'"path.{name}" = {json.dumps(value)}\n' for name, value in ids.items())
    (folder / "schemathesis.toml").write_text(f"[parameters]\n{parameters}")
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json", "--checks", CHECKS]
    command += ["--seed", "1", "--generation-database", "none", "--suppress-health-check", "all", "--no-color"]
    command += ["--max-examples", "10", "--request-timeout", "90", "--no-shrink", *arguments]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stdout + finished.stderr


@pytest.mark.parametrize("paths", ["^/v1/(studies|analyses)", "^/v1/hubs", "^/(?!v1/(studies|analyses|hubs))"])
def test_generated_requests_get_answers_within_the_schema(api, scope, database_url, tmp_path, paths):
    ids = fill(api, scope)
    selection = ("--include-path-regex", paths, "--phases", "examples,coverage,fuzzing")
    with serving(database_url, max_request_cost=100_000_000) as server:
        schemathesis(server, ids, tmp_path, *selection, "--exclude-method", "DELETE")
        if "?!" not in paths:
            schemathesis(server, ids, tmp_path, *selection, "--exclude-method-regex", "^(?!DELETE)")
