"""From release 1.0.0, whose revisions each held a whole panel, and from 1.1.0, whose edits were of characters."""

import hashlib
import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from app.services import erasures, studies
from app.storage import parts
from panelscore.studies.models.panel import ExpertAnswers, Panel
from tests.compatibility import keyed_writes
from tests.compatibility.old_source import run_on
from tests.compatibility.record import RELEASES
from tests.compatibility.stored_data import load_rows
from tests.support.databases import scope_at
from tests.support.histories import IDS, assert_reads_back, random_history
from tests.support.jobs import database_dump, database_traces


@pytest.fixture
def stored(request):
    return json.loads((RELEASES / getattr(request, "param", "1.0.0") / "stored.json").read_text())


@pytest.fixture
def upgraded(stored, empty_database_url):
    """Call it to load the record, as a test has left it, and migrate."""
    with scope_at(empty_database_url) as scope:

        def upgrade():
            load_rows(scope.database, stored["schema"], stored["rows"])
            scope.migrate()
            return replace(scope, workspace="fixture")

        yield upgrade


def test_every_old_revision_reads_back_the_same(stored, upgraded):
    rows, study_id = stored["rows"], "0" * 40
    panels = [panel for _, _, panel in random_history(seed=5, length=40)]
    rows["studies"].append(rows["studies"][0] | {"id": study_id, "revision": len(panels)})
    for revision, panel in enumerate(panels, start=1):
        about = {"name": panel.name, "n_experts": len(panel.experts), "n_items": len(panel.items)}
        place = {"study_id": study_id, "revision": revision}
        rows["revisions"].append(rows["revisions"][0] | about | place | {"panel": panel.model_dump_json()})
    scope = upgraded()

    for row in rows["revisions"]:
        study = studies.study_json(scope, row["study_id"], row["revision"])
        assert study.endswith(f',"panel":{row["panel"]}}}'.encode())
        assert datetime.fromisoformat(json.loads(study)["updated_at"]) == datetime.fromisoformat(
            row["created_at"]["time"]
        )
    studies.put_expert(scope, study_id, "new", ExpertAnswers())
    assert studies.get_study(scope, study_id).panel.experts[-1].id == "new"
    assert_reads_back(scope, study_id, panels)
    assert "Zoë".encode() in database_dump(scope)
    erasures.erase_expert(scope, study_id, IDS[2])
    assert "Zoë".encode() not in database_traces(scope)  # nor in the room of the table that held whole panels
    studies.delete_study(scope, rows["scorings"][0]["study_id"])
    assert rows["scorings"][0]["id"].encode() not in database_dump(scope)


@pytest.mark.parametrize("stored", ["1.1.0"], indirect=True)
def test_edits_of_characters_read_back_the_same(stored, upgraded):
    panel = Panel(items=[{"id": "a"}, {"id": "b"}], experts=[{"id": "Zoë"}, {"id": "Bo"}])
    panels, texts = [panel.model_copy(deep=True)], parts.split(panel)
    rows, study_id, first = stored["rows"], "0" * 40, {"study": 7, "added_in": 1, "removed_in": None}
    rows["studies"].append(rows["studies"][0] | {"id": study_id, "number": 7})
    rows["panel_parts"] += [
        first | {"number": number, "position": number, "expert_id": expert_id, "content": text}
        for number, (expert_id, text) in enumerate(texts.items(), start=1)
    ]
    revision = rows["study_revisions"][0] | {"study": 7, "revision": 1, "n_experts": 2, "n_items": 2, "name": None}
    rows["study_revisions"].append(revision | {"edited_part": None, "edit": None})
    zoe, outline = panel.experts[0], panel.items[1]
    for target, field, value in [
        (zoe, "assessments", {"b": [0.0, 1.0, 2.0]}),
        (zoe, "assessments", {"b": [-0.0, 1.0, 2.0]}),
        (outline, "realization", 1e22),
        (zoe, "assessments", {"a": None, "b": [-0.0, 1.0, 2.0]}),
        (zoe, "name", "Dr Z"),
        (panel, "description", "Why"),
        (zoe, "assessments", {"a": [1.0, 2.0, 3.0]}),
        (outline, "realization", None),
    ]:
        setattr(target, field, value)
        panels.append(panel.model_copy(deep=True))
        number, new = (2, zoe.model_dump_json()) if target is zoe else (1, parts.split(panel)[""])
        rows["study_revisions"].append(
            revision | {"revision": len(panels), "edited_part": number, "edit": f"5 1 {new[5:-1]}"}
        )
    rows["studies"][-1]["revision"] = len(panels)
    scope = upgraded()

    assert_reads_back(scope, study_id, panels)
    assert b'"a",[1.0,2.0,3.0]' in database_dump(scope)  # it is still an edit
    erasures.erase_expert(scope, study_id, "Zoë")
    assert b"Dr Z" not in database_traces(scope)
    assert_reads_back(scope, study_id, [each.model_copy(update={"experts": each.experts[1:]}) for each in panels])


def remember(stored, key, reference, *request):
    """Record a request under its key, as 1.0.0 did. A part in bytes is the JSON of a model."""
    parts = (part if isinstance(part, bytes) else json.dumps(part).encode() for part in request)
    fingerprint = hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()
    record = {"workspace_id": "fixture", "key": key, "fingerprint": fingerprint, "reference": reference}
    stored["rows"]["idempotency_keys"].append(record | {"created_at": {"time": str(datetime.now(UTC))}})


@pytest.mark.slow
def test_a_request_that_is_repeated_across_the_upgrade_is_not_done_twice(stored, upgraded):
    study_id = stored["rows"]["studies"][0]["id"]
    remember(stored, "Ann's", "1", "delete_expert", study_id, "A")
    scope = upgraded()
    assert studies.delete_expert(replace(scope, idempotency_key="Ann's"), study_id, "A").revision == 1
    assert b"Ann's" not in database_dump(scope)


def test_nor_is_one_whose_options_have_gained_fields(stored, upgraded, make_api, empty_database_url):
    (scoring,), analyses = stored["rows"]["scorings"], stored["rows"]["analyses"]
    settings = analyses[0]["request"].partition('"settings":')[2][:-1].encode()
    remember(stored, scoring["id"], scoring["id"], "create_scoring", scoring["study_id"], None, settings)
    repeats = {scoring["id"]: (f"/v1/studies/{scoring['study_id']}/scorings", {})}
    for row in analyses:
        name, owners = ("create_hub_analysis", "hubs") if row["owner"] == "hub" else ("create_analysis", "studies")
        remember(stored, row["id"], row["id"], name, row["owner_id"], None, row["request"].encode())
        repeats[row["id"]] = (f"/v1/{owners}/{row['owner_id']}/analyses", json.loads(row["request"]))
    upgraded()
    api = make_api(database_url=empty_database_url)
    api.headers["Authorization"] = f"Bearer {stored['key']}"

    for key, (url, body) in repeats.items():
        assert api.post(url, json=body, headers={"Idempotency-Key": key}).json().get("id") == key, body
    url, headers = repeats[scoring["id"]][0], {"Idempotency-Key": scoring["id"]}
    assert api.post(url, json={"recalibrate": True}, headers=headers).json()["code"] == "idempotency_key_reused"


@pytest.mark.release
@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_nor_is_any_write_that_the_release_itself_made(release, empty_database_url, make_api):
    made = run_on(release, keyed_writes.__file__, empty_database_url)
    assert [write for write in made if write[1] >= 300] == []
    assert keyed_writes.write_all(make_api(database_url=empty_database_url), release) == made
