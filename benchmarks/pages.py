"""How soon a person sees a result: in the workbench after changing a setting, and from `panelscore report`.

Both use CDC_All, the largest real study.
"""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import ROOT, Measurement, MissingInputError, released_source, shared_data, times_in_turns
from tests.support.browser import CHROMIUM, chromium, watched_page
from tests.support.processes import serving

_ROUNDS = 7
_OF_THE_RELEASE = ("matplotlib==3.11.2", "tabulate==0.10.0")
# Each change is made and undone, as (the control, its new value, its old one). A tick is clicked.
_CHANGES = {
    "test": ("select[name=test]", "chi2", "crps"),
    "weighting": ("select[name=weighting]", "item", "global"),
    "cutoff": ("select[name=cutoff]", "optimize", "none"),
    "expert": ("tbody input[type=checkbox]", None, None),
    "item": ("figure input[type=checkbox]", None, None),
}
# From the change until the frame with the new numbers has been drawn. Then the bare scoring alone, once all is quiet.
_TIMER = """async ([selector, value]) => {
  const [control, results] = [document.querySelector(selector), document.querySelector(".results")];
  const [plainFetch, requests] = [window.fetch, []];
  const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));
  control.scrollIntoView({ block: "center" });
  await pause(50);
  window.fetch = (...request) => (requests.push(request), plainFetch(...request));
  const scored = new Promise((resolve) => {
    new MutationObserver(() => results.ariaBusy === "false" && resolve()).observe(results, { attributes: true });
  });
  let start = performance.now();
  if (value === null) control.click();
  else Object.assign(control, { value }).dispatchEvent(new Event("change"));
  await scored;
  await new Promise(requestAnimationFrame);
  await pause(0);
  const shown = performance.now() - start;
  window.fetch = plainFetch;
  if (document.querySelector(".problem")) throw new Error(document.querySelector(".problem").textContent);
  await pause(500); // the plots out of sight catch up
  do await pause(100); while (document.querySelector("[aria-busy=true]") || document.getAnimations().length);
  start = performance.now();
  await (await fetch("v1/score", requests.find(([route]) => route === "v1/score/findings")[1])).arrayBuffer();
  return [shown, performance.now() - start];
}"""


def run() -> Iterator[Measurement]:
    files = [shared_data() / "delft" / f"CDC_All.{suffix}" for suffix in ("dtt", "rls")]
    with tempfile.TemporaryDirectory() as folder:
        yield _report(files, Path(folder))
        yield from _workbench(files, Path(folder))


def _report(files: list[Path], folder: Path) -> Measurement:
    def command(home: Path, module: str) -> None:
        arguments: list[str | Path] = ["report", *files, "-o", folder / "report.html"]
        subprocess.run([sys.executable, "-m", module, *arguments], cwd=home, check=True, capture_output=True)

    release = _release()
    now, then = times_in_turns(lambda: command(ROOT, "panelscore"), lambda: command(release, "app.cli"), rounds=4)
    return Measurement(
        "panelscore report, against 1.0.0", now / then, at_most=0.5, note=f"{now:.2f} s and {then:.2f} s"
    )


def _release() -> Path:
    """A folder with the source of 1.0.0, and the packages that only that release needs."""
    home = released_source("1.0.0")
    if subprocess.run([sys.executable, "-c", "import matplotlib, tabulate"], cwd=home, capture_output=True).returncode:
        install = [sys.executable, "-m", "pip", "install", "-q", "-c", str(ROOT / "constraints.txt"), "--target", "."]
        if subprocess.run([*install, *_OF_THE_RELEASE], cwd=home, capture_output=True).returncode:
            raise MissingInputError("pip could not install what release 1.0.0 needs")
    return home


def _workbench(files: list[Path], folder: Path) -> Iterator[Measurement]:
    if not CHROMIUM:
        raise MissingInputError("there is no chromium on the PATH")
    with (
        serving(f"sqlite:///{folder}/bench.db", cold=True, request_processes=2) as server,
        chromium() as browser,
        watched_page(browser, f"{server.url}/") as page,
    ):
        page.locator("input[type=file]").first.set_input_files(files)
        page.get_by_role("group", name="Pools of quantities").wait_for()
        for name, (control, new, old) in _CHANGES.items():
            times = [page.evaluate(_TIMER, [control, value]) for _ in range(_ROUNDS) for value in (new, old)]
            shown, request = (statistics.median(column) for column in zip(*times[::2], strict=True))
            yield Measurement(
                f"Workbench, a changed {name}, against twice its request plus 100 ms",
                shown / (2 * request + 100),
                at_most=1,
                note=f"shown after {shown:.0f} ms; the request alone takes {request:.0f} ms (medians of {_ROUNDS})",
            )
