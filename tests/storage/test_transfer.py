"""`panelscore copy`, from SQLite to Postgres."""

import json
from contextlib import closing
from pathlib import Path

import pytest

from app.services import erasures, keys, studies
from app.storage.database import Database
from panelscore.studies.models.stored import StudyChange
from tests.compatibility.record import RELEASES
from tests.compatibility.stored_data import dump_rows, load_rows
from tests.compatibility.test_releases import known_part
from tests.support.databases import empty_database, only, panelscore
from tests.support.histories import store_history
from tests.support.jobs import run_jobs
from tests.support.workspace import fill

pytestmark = [only("sqlite"), pytest.mark.slow]


@pytest.fixture
def target(tmp_path):
    with empty_database("postgres", tmp_path) as url:
        yield url


def rows_of(url):
    with closing(Database(url)) as database:
        return {name: sorted(map(json.dumps, rows)) for name, rows in dump_rows(database).items()}


def test_every_row_arrives_and_the_copy_goes_on_from_there(api, scope, database_url, target, make_api):
    key = {"Authorization": f"Bearer {keys.create_key(scope, 'ours')[1]}"}
    ids = fill(api, scope, key)
    study_id, _ = store_history(scope, 0, 20)
    studies.start_round(scope, study_id)
    studies.change_study(scope, study_id, StudyChange(settings={"test": "chi2"}))
    erasures.erase_expert(scope, study_id, "Ann")
    result = panelscore("sqlite:///unused.db", "copy", database_url, target)
    jobs = len(api.get("/v1/analyses", headers=key).json()["items"])
    assert result.output == f"Copied. Studies: 2, revisions: 25, scorings: 1, hubs: 1, analyses: {jobs}, keys: 1\n"
    assert rows_of(target) == rows_of(database_url)
    added = make_api(database_url=target).put(f"/v1/studies/{ids['study_id']}/experts/new", json={}, headers=key)
    assert added.json()["revision"] == 2

    before = rows_of(target)
    assert "is not empty" in panelscore(target, "copy", database_url).output
    assert rows_of(target) == before


def test_a_file_of_the_first_release_is_copied_without_being_changed(empty_database_url, target, make_api, tmp_path):
    stored = json.loads((RELEASES / "1.0.0" / "stored.json").read_text())
    with closing(Database(empty_database_url)) as database:
        load_rows(database, stored["schema"], stored["rows"])
    file = Path(database.url.database).rename(tmp_path / "100% ours?.db")
    content = file.read_bytes()
    assert panelscore(target, "migrate").exit_code == 0
    assert panelscore(target, "copy", file).exit_code == 0
    assert file.read_bytes() == content

    api = make_api(database_url=target)
    api.headers["Authorization"] = f"Bearer {stored['key']}"
    for url, answer in stored["answers"].items():
        assert json.dumps(known_part(api.get(url).json(), answer)) == json.dumps(answer), url
    run_jobs(api.app.state.scope)
    assert api.get(stored["queued"]).json()["status"] == "succeeded"


def test_a_copy_that_fails_leaves_nothing(scope, database_url, target):
    store_history(scope, 0, 3)
    with scope.database.write() as connection:
        connection.exec_driver_sql("UPDATE study_headings SET name = 'Confidential' || char(0)")
    result = panelscore(target, "copy", database_url)
    assert (result.exit_code, "cannot take the copy" in result.output) == (1, True)
    assert "Confidential" not in result.output
    assert [name for name, rows in rows_of(target).items() if rows] == ["workspaces"]


def test_the_wrong_source_or_direction_is_refused(database_url, target, tmp_path):
    assert "no Panelscore database" in panelscore(target, "copy", tmp_path / "absent.db").output
    assert "from SQLite to Postgres" in panelscore(database_url, "copy", target).output
    (tmp_path / "notes").write_text("Not a database. " * 100)
    assert "not a database" in panelscore(target, "copy", tmp_path / "notes").output
