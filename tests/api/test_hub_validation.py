import pytest

import panelscore
from panelscore.client import ApiError
from tests.support.hubs import copy_example

FILE = "model-output/demo-bold/2025-02-08-demo-bold.csv"


@pytest.fixture
def folder(tmp_path):
    """The example hub in one round, with a check of its populations that one location fails."""
    folder = copy_example(tmp_path)
    for file in folder.glob("model-output/*/*"):
        file.unlink() if file != folder / FILE else None
    check = "{fn: opt_check_tbl_counts_lt_popn, args: {popn_file_path: data/sizes.csv}}"
    (folder / "hub-config/validations.yml").write_text(f"default: {{validate_model_data: {{small: {check}}}}}")
    (folder / "data").mkdir()
    (folder / "data/sizes.csv").write_text("location,population\n01,1e6\n02,5\n03,1e6\n")
    return folder


def test_a_stored_hub_finds_what_its_folder_does_and_stores_nothing(client, folder):
    hub, late = client.hubs.create().id, "2025-03-01T00:00:00+01:00"
    with pytest.raises(ApiError, match="needs its hub-config/tasks"):
        client.hubs.validate(hub, folder / FILE)
    expected = panelscore.hub.validate(folder, submitted_at=late)
    assert [finding.check for finding in expected.findings] == ["submission_time", "small", "small"]
    assert client.hubs.validate(hub, folder, submitted_at=late) == expected
    assert client.hubs.get(hub).revision == 1
    client.hubs.submit(hub, folder / "hub-config", folder / "model-metadata", folder / "data/sizes.csv")
    alone = client.hubs.validate(hub, folder / FILE, submitted_at=late)
    assert [each.message for each in alone.findings] == [each.message for each in expected.findings]


def test_an_upload_with_validate_is_stored_only_if_it_passes(client, folder):
    hub = client.hubs.create().id
    with pytest.raises(ApiError, match=r"line 20: \[small\] the value must be below 5"):
        client.hubs.submit(hub, folder, validate=True)
    assert client.hubs.get(hub).revision == 1
    (folder / "data/sizes.csv").write_text("location,population\n01,1e6\n")
    receipt = client.hubs.submit(hub, folder, validate=True)
    assert ([file.outcome for file in receipt.files], receipt.warnings[0].code) == (["added"], "not_validated")


def test_validate_may_be_in_the_query_and_findings_may_be_csv(sqlite_api, folder):
    url = f"/v1/hubs/{sqlite_api.post('/v1/hubs', json={}).json()['id']}"
    files = [("files", (path.name, path.read_bytes())) for path in (folder / "hub-config/tasks.json", folder / FILE)]
    files.append(("files", ("2025-02-08-demo-high.csv", b"value\n1\n")))
    refusal = sqlite_api.post(f"{url}/model-output?validate=true", files=files)
    assert (refusal.status_code, refusal.json()["code"]) == (422, "invalid_submission")
    table = sqlite_api.post(f"{url}/validation?format=csv", files=files).text.splitlines()
    assert table[1].startswith("2025-02-08-demo-high.csv,valid_round_id_col,error,")
