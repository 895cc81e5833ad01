"""Backup and restore through the command line, on both databases."""

import stat
import sys
from contextlib import closing

import pytest

from app.services import keys
from app.storage.database import Database
from tests.support.databases import empty_database, only, panelscore
from tests.support.jobs import database_dump
from tests.support.processes import Process, wait_until
from tests.support.workspace import fill, routes


@pytest.fixture
def new_url(scope, tmp_path):
    """An empty database of the same kind."""
    with empty_database("sqlite" if scope.database.is_sqlite else "postgres", tmp_path) as url:
        yield url


@pytest.fixture
def backup(database_url, tmp_path):
    assert panelscore(database_url, "backup", tmp_path / "backup").exit_code == 0
    return tmp_path / "backup"


@pytest.mark.slow
def test_a_restored_service_answers_as_the_original_did(api, scope, database_url, new_url, make_api, tmp_path):
    key = {"Authorization": f"Bearer {keys.create_key(scope, 'ours')[1]}"}
    ids, file = fill(api, scope, key), tmp_path / "live backup"
    assert panelscore(database_url, "backup", file).output == f"Wrote {file}.\n"
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert panelscore(new_url, "restore", file).output == "Restored.\n"

    restored = make_api(database_url=new_url)
    assert sorted(database_dump(restored.app.state.scope).split(b"\n")) == sorted(database_dump(scope).split(b"\n"))
    for route in routes(api.app.openapi()):
        if route.name in ("get_study", "get_scoring", "get_analysis", "evaluate_hub"):
            assert route.call(restored, ids, key).raise_for_status().json() == route.call(api, ids, key).json()
    assert restored.put(f"/v1/studies/{ids['study_id']}/experts/new", json={}, headers=key).json()["revision"] == 2


def test_nothing_is_overwritten(database_url, backup):
    content = backup.read_bytes()
    assert "never overwrites" in panelscore(database_url, "backup", backup).output
    assert "is not empty" in panelscore(database_url, "restore", backup).output
    assert backup.read_bytes() == content


def test_an_empty_database_is_not_backed_up_in_silence(new_url, tmp_path):
    result = panelscore(new_url, "backup", tmp_path / "backup")
    assert (result.exit_code, (tmp_path / "backup").exists()) == (1, False)
    assert "There is no Panelscore database" in result.output


def test_a_damaged_backup_restores_nothing(backup, new_url, tmp_path):
    content, damaged = backup.read_bytes(), tmp_path / "damaged"
    for part in (b"hello", content[: len(content) * 3 // 4]):
        damaged.write_bytes(part)
        result = panelscore(new_url, "restore", damaged)
        assert (result.exit_code, result.output[:6]) == (1, "Error:")
    assert panelscore(new_url, "restore", backup).exit_code == 0


@only("postgres")
def test_a_url_with_options_is_backed_up_from_its_own_schema(empty_database_url, tmp_path):
    query = "?options=-c%20search_path%3Dours%20-c%20statement_timeout%3D90s&prepare_threshold=0"
    with empty_database("postgres", tmp_path) as new_url:
        for url in (empty_database_url, new_url):
            with closing(Database(url)) as database, database.write() as connection:
                connection.exec_driver_sql("CREATE SCHEMA ours; CREATE TABLE public.neighbours (id int)")
        assert panelscore(empty_database_url + query, "keys", "create", "--name", "Dashboard").exit_code == 0
        assert panelscore(empty_database_url + query, "backup", tmp_path / "backup").exit_code == 0
        assert panelscore(new_url + query, "restore", tmp_path / "backup").output == "Restored.\n"
        assert "Dashboard" in panelscore(new_url + query, "keys", "list").output


@pytest.mark.release
@pytest.mark.slow
def test_a_killed_backup_leaves_no_copy_behind(sqlite_url, tmp_path):
    (folder := tmp_path / "backups").mkdir()
    killed = "import os; os.fsync = lambda _: os.killpg(0, 9); from panelscore.cli.main import main; main()"
    with Process(["backup", str(folder / "backup")], sqlite_url, command=[sys.executable, "-c", killed]) as process:
        assert process.popen.wait(90) == -9
    wait_until(lambda: not any(folder.iterdir()), "the partial copy to go", 30)
