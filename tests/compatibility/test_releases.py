"""Programs and stored data of every release keep working."""

import json
import re
from contextlib import closing

import pytest

from app.storage.database import Database
from panelscore import __version__
from tests.compatibility.names import public_names
from tests.compatibility.openapi_changes import breaking_changes
from tests.compatibility.record import RELEASES, hub_files, record
from tests.compatibility.stored_data import load_rows
from tests.support.jobs import run_jobs

# A panel comes back as it was sent, so only those who send new kinds of item get these types. Its levels are always
# written, though they need not be sent.
WIDER_PANELS = (
    "/panel/items/*/realization has a new type",
    "/panel/experts/*/assessments/* has a new type",
    "/panel/quantile_levels is now optional",
    "/experts/*/log10_sa/* has a new type",  # null only in a comparison of studies with events or choices
    "/studies/*/experts/*/location_bias has a new type",
)


@pytest.fixture(params=sorted(RELEASES.iterdir()), ids=lambda folder: folder.name)
def release(request):
    return request.param


def known_part(new, old):
    """The answer without the fields that have been added since."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {name: known_part(new[name], value) for name, value in old.items() if name in new}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return [known_part(*pair) for pair in zip(new, old, strict=True)]
    return new


def test_this_version_has_a_record():
    assert (RELEASES / __version__).is_dir(), "run `python -m tests.compatibility.record`"


def test_the_api_has_no_breaking_change(release, openapi):
    changes = breaking_changes(json.loads((release / "openapi.json").read_text()), openapi)
    assert [change for change in changes if not change.endswith(WIDER_PANELS)] == []


def test_no_command_flag_setting_or_function_is_gone(release):
    gone = set((release / "names.txt").read_text().splitlines()) - (names := set(public_names()))
    # The first records give `**options` a position, which means nothing to a caller.
    assert [name for name in gone if re.sub(r"\(\d+:", "(**:", name) not in names] == []


@pytest.mark.slow
def test_stored_data_opens_whole(release, empty_database_url, make_api):
    stored = json.loads((release / "stored.json").read_text())
    with closing(Database(empty_database_url)) as database:
        load_rows(database, stored["schema"], stored["rows"])
    api = make_api(database_url=empty_database_url)
    api.headers["Authorization"] = f"Bearer {stored['key']}"

    for url, answer in stored["answers"].items():
        assert json.dumps(known_part(api.get(url).json(), answer)) == json.dumps(answer), url  # -0.0 is not 0.0
    if release.name in ("1.0.0", "1.1.0"):
        assert {study["round"] for study in api.get("/v1/studies").json()["items"]} == {1}
    else:  # the hub has its whole config
        files = hub_files("model-output/demo-high/*-01-04-*")
        assert api.post(f"{stored['hub']}/validation", files=files).json()["valid"]
    scores = api.post(f"{stored['hub']}/evaluation", json={}).json()["rows"]
    assert [row["wis"] for row in scores] == pytest.approx([row["wis"] for row in stored["hub_scores"]["rows"]])
    run_jobs(api.app.state.scope)
    assert api.get(stored["queued"]).json()["status"] == "succeeded"


@pytest.mark.release
def test_what_is_stored_today_can_be_recorded_and_opens_whole(empty_database_url, make_api, tmp_path):
    record(tmp_path / "today")
    test_stored_data_opens_whole(tmp_path / "today", empty_database_url, make_api)
