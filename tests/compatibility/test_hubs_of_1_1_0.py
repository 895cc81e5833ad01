"""Release 1.1.0 stored a whole hub without its oracle, and only a part of its config. Here its own source does that."""

from contextlib import closing

import pytest

from app.config import Config
from app.services.hubs import analyses, stored, uploads
from app.services.scope import open_scope
from panelscore.hub.models.options import EvaluationOptions
from panelscore.hub.models.stored import TargetDataUpload
from tests.compatibility.old_source import run_on
from tests.support.hubs import evaluate, zipped

pytestmark = [pytest.mark.slow, pytest.mark.release]

LACKS = {
    "backtest-ignores-oracle": {"oracle_not_stored", "config_not_stored"},
    "cdf-text-thresholds": {"config_not_stored"},
    "oracle-as-of-is-provenance": {"config_not_stored"},
    "pmf-order-not-ordinal": {"config_not_stored"},
}
STORE = """
import json, sys
from pathlib import Path
from fastapi.testclient import TestClient
import panelscore
from app.api.app import create_app
from app.config import Config

assert panelscore.__version__ == "1.1.0" and Path(panelscore.__file__).is_relative_to(Path.cwd())
app, found = create_app(Config(database_url=sys.argv[1])), {}
app.state.scope.migrate()
with TestClient(app, "http://127.0.0.1", client=("127.0.0.1", 1)) as api:
    for path in map(Path, sys.argv[2:]):
        hub = api.post("/v1/hubs", json={}).json()["id"]
        for part in ("model-output", "target-data"):
            api.post(f"/v1/hubs/{hub}/{part}", files={"files": ("hub.zip", path.read_bytes())}).raise_for_status()
        files, scores = api.get(f"/v1/hubs/{hub}/files"), api.post(f"/v1/hubs/{hub}/evaluation", json={})
        found[path.stem] = hub, files.json()["items"], scores.json()["counts"]
print(json.dumps(found))
"""


def test_such_a_hub_opens_whole_says_what_it_lacks_and_is_mended_by_an_upload(shared_cases, tmp_path):
    folders, url = {name: shared_cases / "hub-week" / name / "hub" for name in LACKS}, f"sqlite:///{tmp_path}/old.db"
    for name, folder in folders.items():
        (tmp_path / f"{name}.zip").write_bytes(zipped(folder)[0].content)
    found = run_on("1.1.0", "-c", STORE, url, *tmp_path.glob("*.zip"))

    with closing(open_scope(Config(database_url=url))) as scope:
        scope.migrate()
        for name, (hub, files, counts) in found.items():
            now = [file.model_dump(mode="json") for file in stored.list_files(scope, hub, None, 100, None).items]
            assert [{key: new[key] for key in old} for old, new in zip(files, now, strict=True)] == files
            before = analyses.analyse_now(scope, hub, EvaluationOptions())
            assert before.counts.used == counts["used"]
            assert {notice.code for notice in before.warnings if notice.code.endswith("_not_stored")} == LACKS[name]

            for submit in (uploads.submit_model_output, uploads.submit_target_data):
                submit(scope, hub, zipped(folders[name]), TargetDataUpload())
            after, expected = analyses.analyse_now(scope, hub, EvaluationOptions()), evaluate(folders[name])
            assert (after.rows, after.warnings) == (expected.rows, expected.warnings)
            assert analyses.analyse_now(scope, hub, EvaluationOptions(), before.revision) == before
