"""The container files, read statically and run as plain processes. No image is built."""

import re
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from app.config import Config
from panelscore.client import Client
from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.databases import empty_database
from tests.support.environment import ROOT
from tests.support.processes import PANELSCORE, Process, Server, environment, wait_until

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def settings_of(service):
    """The service's settings, but for the database's URL."""
    given = SERVICES[service]["environment"].items()
    settings = {name.removeprefix("PANELSCORE_").lower(): value for name, value in given if "PANELSCORE_" in name}
    assert settings.keys() <= Config.model_fields.keys()
    del settings["database_url"]
    return settings


def healthy(service, database_url, port=8000):
    _, program, *arguments = (part.replace(":8000", f":{port}") for part in SERVICES[service]["healthcheck"]["test"])
    command = [*{"python": [sys.executable], "panelscore": PANELSCORE}[program], *arguments]
    return subprocess.run(command, env=environment(database_url), cwd=ROOT, capture_output=True).returncode == 0


def test_the_image_has_what_the_build_needs_and_does_not_run_as_root():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    copied = {name for line in re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.M) for name in line.split()}
    assert copied == {
        "panelscore",
        "app",
        "migrations",
        "pyproject.toml",
        "constraints.txt",
        project["readme"],
        "LICENSE",
    }
    assert copied <= {path.name for path in ROOT.iterdir()}
    assert copied == set(re.findall(r"^!(.+)", Path(ROOT, ".dockerignore").read_text(), re.M))
    assert int(re.findall(r"^USER (\d+)$", DOCKERFILE.rpartition("\nFROM ")[2], re.M)[-1]) > 0


def test_there_is_no_built_in_secret_and_nothing_is_open_to_the_network():
    for service in SERVICES.values():
        (password,) = (value for name, value in service["environment"].items() if "PASSWORD" in name)
        assert password.startswith("${POSTGRES_PASSWORD:?")
        assert not re.search(r"://[^/@]*:[^/@]*@", str(service["environment"]))
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert service["healthcheck"]["test"][0] == "CMD"
    assert settings_of("api")["auth"] == "required"


@pytest.mark.release
def test_the_topology_starts_together_on_an_empty_database_and_shares_its_work(tmp_path):
    with empty_database("postgres", tmp_path) as url, ExitStack() as stack:
        assert [healthy("worker", url), SERVICES["api"]["command"][:2]] == [False, ["panelscore", "serve"]]
        apis = [
            stack.enter_context(Server(url, cold=True, **settings_of("api")))
            for _ in range(SERVICES["api"]["deploy"]["replicas"])
        ]
        for _ in range(SERVICES["worker"]["deploy"]["replicas"]):
            stack.enter_context(Process(SERVICES["worker"]["command"][1:], url, cold=True, **settings_of("worker")))
        first, second = (api.wait() for api in apis)
        assert healthy("api", url, first.port)
        wait_until(lambda: healthy("worker", url), "a worker")
        assert first.http.get("/v1/studies").status_code == 401

        made = subprocess.run([*PANELSCORE, "keys", "create"], env=environment(url), cwd=ROOT, capture_output=True)
        one, other = (Client(http=api.http, api_key=made.stdout.decode().strip()) for api in (first, second))
        study = one.studies.create(EXAMPLE_PANEL)
        analysis = one.analyses.create(study.id, {"kind": "item_robustness"})
        first.kill()
        assert len(other.analyses.wait(analysis.id, timeout=90).result.rows) == 4
        assert not healthy("api", url, first.port)
