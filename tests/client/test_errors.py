"""The client's errors, which take their names and statuses from the service's."""

import pickle

import httpx
import pytest

import panelscore
from panelscore import client

NAMES = {
    400: "ApiError",
    401: "UnauthorizedError",
    403: "ForbiddenError",
    404: "NotFoundError",
    409: "ConflictError",
    410: "GoneError",
    412: "StaleRevisionError",
    413: "InvalidInputError",
    415: "InvalidInputError",
    422: "InvalidInputError",
    429: "TooManyRequestsError",
    500: "ApiError",
    503: "UnavailableError",
}


@pytest.mark.parametrize(("status", "name"), NAMES.items())
def test_a_refusal_is_caught_by_its_own_clauses_and_no_others(status, name):
    problem = {"title": "No", "status": status, "code": "no", "detail": "No."}
    http = httpx.Client(transport=httpx.MockTransport(lambda _: httpx.Response(status, json=problem)))
    http.base_url = "http://127.0.0.1"
    with pytest.raises(client.ClientError) as caught:
        client.Client(http=http, retries=0).studies.get("id")
    error = pickle.loads(pickle.dumps(caught.value))

    catching = {each for each in client.__all__ if isinstance(error, getattr(client, each))}
    assert catching == {name, "ApiError", "ClientError", *(["NotFoundError"] if status == 410 else [])}
    assert not isinstance(error, panelscore.PanelscoreError | ValueError)
    assert (type(error).__name__, str(error)) == (name, f"{status} no: No.")


def test_a_local_fault_is_not_the_clients():
    with pytest.raises(panelscore.InvalidInputError) as caught:
        panelscore.score({})
    assert not isinstance(caught.value, client.ClientError)
