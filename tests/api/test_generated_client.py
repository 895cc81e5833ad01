"""A client that is generated from a running service's OpenAPI document."""

import json
import os
import subprocess
from pathlib import Path

import pytest

import panelscore
from benchmarks.harness import MissingInputError, throwaway_python
from tests.support.environment import require
from tests.support.histories import EVERY_KIND

# It needs an older httpx than ours, so it gets an environment of its own.
GENERATOR = "openapi-python-client==0.29.1"


@pytest.mark.release
def test_a_study_with_every_kind_of_answer_goes_through_openapi_python_client(server, tmp_path):
    try:
        python = throwaway_python("openapi-python-client", GENERATOR)
    except MissingInputError as missing:
        require(False, str(missing))
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"}
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    generate = ["generate", "--path", "openapi.json", "--meta", "none", "--output-path", "generated"]
    command = [python, "-m", "openapi_python_client", *generate, "--fail-on-warning"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    script = Path(__file__).with_name("through_generated_client.py")
    got = json.loads(subprocess.check_output([python, script, server.url, json.dumps(EVERY_KIND)], env=environment))

    panel = panelscore.Panel.model_validate(got["study"]["panel"])
    assert panel.items[-1].closes_at.year == 2020
    panel.items[-1].closes_at = None
    assert panel == panelscore.Panel.model_validate(EVERY_KIND)
    assert got["types"] == ["list", "list", "float", "list", "Histogram", "LognormalDistribution", "float"]
    for name, settings in {"own": {"preset": "forecast"}, "optimised": {"cutoff": "optimize", "detail": True}}.items():
        direct = panelscore.score(EVERY_KIND, settings).model_dump(mode="json")
        assert {field: got[name][field] for field in direct} == direct
    assert got["feedback"]["scores"] == got["own"]["experts"][0]
    assert [expert["n_calibration"] for expert in got["record"]["experts"]] == [3, 1]
    assert got["refusal"]["errors"][0]["pointer"] == "/answers/0/item"
