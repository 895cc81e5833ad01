"""The workflow of docs/hub-week.md, run in a repository of the example hub."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.hubs import copy_example
from tests.support.manual import blocks

FILE = "model-output/demo-bold/2025-02-08-demo-bold.csv"
COMMIT = "git add -A && git -c user.name=a -c user.email=a@example.org commit -qm files"

pytestmark = pytest.mark.slow


def shell(hub, script):
    """As GitHub Actions runs a step."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "SUBMITTED_AT": "2025-02-05T20:00:00Z", "GIT_CONFIG_GLOBAL": os.devnull}
    command = ["bash", "-eo", "pipefail", "-c", script]
    return subprocess.run(command, cwd=hub, env=environment, capture_output=True, text=True)


def steps(job):
    """Those that are left when Panelscore is installed."""
    (workflow,) = map(yaml.safe_load, blocks("docs/hub-week.md", "yaml"))
    scripts = [step["run"] for step in workflow["jobs"][job]["steps"] if "run" in step]
    assert not any("${{" in script for script in scripts)
    return [script for script in scripts if not script.startswith("pip install")]


@pytest.fixture
def hub(tmp_path):
    hub = copy_example(tmp_path)
    assert not shell(hub, f"git init -q && {COMMIT}").returncode
    return hub


def test_a_pull_request_is_judged_and_its_names_stay_text(hub):
    validate, keep = steps("validate")
    (hub / FILE).write_text((hub / FILE).read_text() + "\n")
    shell(hub, COMMIT)
    assert [shell(hub, step).returncode for step in (validate, keep)] == [0, 0]

    names = ["model-output/$(touch ran) 'a'.csv", "--help.csv"]
    for name in names:
        (hub / name).touch()
    (hub / FILE).unlink()
    shell(hub, COMMIT)
    done = shell(hub, validate)
    assert [line.partition(",")[0] for line in done.stdout.splitlines()] == [f"::error file={n}" for n in sorted(names)]
    assert (bool(done.returncode), shell(hub, keep).returncode, (hub / "ran").exists()) == (True, 1, False)


def test_the_week_is_published(hub):
    shell(hub, "git init -q --bare ../origin && git remote add origin ../origin && git push -qu origin HEAD")
    done = shell(hub, "\n".join(steps("publish")))
    assert (done.returncode, "1 file checked, no errors" in done.stdout) == (0, True), done.stderr
    published = shell(hub, "git ls-tree -r --name-only @{upstream}").stdout.splitlines()
    assert "model-output/demo-ensemble/2025-02-08-demo-ensemble.csv" in published
    assert "dashboard/scores/wk inc hosp/Whole season/scores.csv" in published
