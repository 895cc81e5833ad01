"""The package, installed outside the checkout. Its dependencies are those of the test environment."""

import re
import shutil
import subprocess
import sys
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import pytest

from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.environment import ROOT, require
from tests.support.processes import serving, wait_until

PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
CORE = ROOT / "packages" / "core"
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation")


def run(*command):
    subprocess.run(command, check=True)


def wheel(folder):
    """Built from the source distribution, so that both are tested."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(_folder):
    require(shutil.which("git") and (ROOT / ".git").exists(), "this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


def install(source, home):
    """A new environment with the package, and its site-packages."""
    venv.create(home, symlinks=True)
    packages = next(home.glob("lib/*/site-packages"))
    # A plain path does not bring in the .pth file through which the test environment sees the checkout.
    Path(packages, "dependencies.pth").write_text(str(Path(pytest.__file__).parents[1]))
    run(*PIP, "--python", home / "bin" / "python", "install", "--ignore-installed", *OFFLINE, source)
    return packages


def requirements(folder):
    listed = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["dependencies"]
    return {re.match(r"[\w-]+", line)[0]: line for line in listed}


def test_the_library_requires_what_it_imports_and_no_more():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "panelscore").rglob("*.py"))
    modules = set(re.findall(r"^ *(?:from (?=\S+ import)|import (?=[\w.]+( as \w+)?(?:  #.*)?$))(\w+)", source, re.M))
    modules = {name for _, name in modules} - {"panelscore", "pydantic_core", "markupsafe"} - sys.stdlib_module_names
    owners = metadata.packages_distributions()
    imported = {owners[module][0].lower().replace("_", "-") for module in modules}
    core = requirements(CORE)
    assert set(core) == imported | {"defusedxml"}  # openpyxl uses that one if it is there
    assert core.items() <= requirements(ROOT).items()


@pytest.mark.release
def test_the_library_alone_works_beside_another_package_called_app(tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, CORE)
    home = tmp_path / "environment"
    packages = install(next(tmp_path.glob("*.whl")), home)
    assert not (packages / "app").exists()
    assert (packages / "panelscore" / "py.typed").exists()
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "__init__.py").write_text("raise RuntimeError('this is not our app')")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = f"""
import sys
sys.modules.update(dict.fromkeys({sorted(set(requirements(ROOT)) - set(requirements(CORE)))} + ["pandas", "starlette"]))
import panelscore
panel = panelscore.read_study("examples/panel.json")
assert panelscore.score(panel, test="chi2", cutoff="optimize").table("experts").height == 6
assert "breach_rate" in panelscore.report(panel)
assert panelscore.hub.evaluate("examples/hub", by=["horizon"]).table().height > 4
assert 0 < panelscore.scoring.sum_of_squares_sf(10, [4.4])[0] < 1
panelscore.Client("http://127.0.0.1:8000").close()
assert panelscore.__file__.startswith(sys.prefix)
"""
    subprocess.run([home / "bin" / "python", "-c", script], cwd=tmp_path, check=True)
    refused = subprocess.run([home / "bin" / "panelscore", "serve"], cwd=tmp_path, capture_output=True, text=True)
    assert "needs the service" in refused.stderr


@pytest.mark.release
@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_package_migrates_scores_and_works_in_the_background(source, tmp_path):
    home = tmp_path / "environment"
    packages = install(source(tmp_path), home)
    assert (packages / "app" / "migrations" / "env.py").exists()

    with serving("", command=[home / "bin" / "panelscore"], cwd=tmp_path, background_workers=1) as server:
        http = server.http
        study = http.post("/v1/studies", json=EXAMPLE_PANEL).headers["location"]
        scoring = http.post(f"{study}/scorings", json={"tests": ["multinomial", "ks", "cvm", "ad"]})
        assert sum(expert["weight"] for expert in scoring.json()["experts"]) == pytest.approx(1)
        assert "<figure" in http.get(f"{scoring.headers['location']}/report").text
        assert "<script" in http.get("/", headers={"Accept": "text/html"}).text
        analysis = http.post(f"{study}/analyses", json={"kind": "item_robustness"}).headers["location"]
        wait_until(lambda: http.get(analysis).json()["status"] == "succeeded", "the analysis")
    assert (tmp_path / "panelscore.db").exists()
