"""Keys, proxies and slow servers."""

import socket
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from time import sleep

import httpx
import pytest

from panelscore.client import Client, ClientError, ConnectionFailedError, SetupError, UnavailableError, transport
from panelscore.studies.models.panel import EXAMPLE_PANEL

KEY = "psk_" + "s3cret" * 6
CALLS = {
    "a model": lambda client: client.score(EXAMPLE_PANEL),
    "a list": lambda client: list(client.studies.list()),
    "rows": lambda client: list(client.analyses.rows("a")),
    "a file": lambda client: client.files.export_study("s"),
    "a report": lambda client: client.reports.scoring("s", "t"),
    "a hub's CSV": lambda client: client.hubs.csv("h", "evaluation"),
    "a deletion": lambda client: client.studies.delete("s"),
    "a minimal write": lambda client: client.studies.submit_expert("s", "e", {}),
}


def mocked(handler, **options):
    return Client(http=httpx.Client(base_url="http://127.0.0.1", transport=httpx.MockTransport(handler)), **options)


def printed(raised):
    return "".join(traceback.format_exception(raised.value))


def test_a_key_that_was_read_from_a_file_works():
    sent = []
    mocked(lambda request: sent.append(request) or httpx.Response(204), api_key=f"{KEY}\r\n").studies.delete("s")
    assert sent[0].headers["Authorization"] == f"Bearer {KEY}"


@pytest.mark.parametrize("key", [f"{KEY}\nmore", f"{KEY}é", f"{KEY} x"])
def test_a_key_that_cannot_be_sent_is_refused_without_being_shown(key):
    with pytest.raises(SetupError) as raised:
        Client(api_key=key)
    assert "s3cret" not in printed(raised)


@pytest.mark.parametrize("key", [KEY, "s3cret-of-another-shape"])
@pytest.mark.parametrize("fault", [200, 400, 502, httpx.RemoteProtocolError, httpx.LocalProtocolError])
def test_a_key_that_comes_back_in_an_error_is_not_shown(fault, key):
    def echo(request):
        if isinstance(fault, int):
            return httpx.Response(fault, text=request.headers["Authorization"])
        raise fault(request.headers["Authorization"])

    with pytest.raises(ClientError) as raised:
        mocked(echo, api_key=key, retries=0).studies.get("s")
    assert "s3cret" not in printed(raised) + repr(raised.value)


def test_a_password_in_the_address_does_not_replace_the_key():
    address = "http://ada:s3cret@127.0.0.1:8000"
    with pytest.raises(SetupError, match="not both") as raised:
        Client(address, KEY)
    assert "s3cret" not in printed(raised)
    Client(address).close()


@pytest.mark.parametrize("call", CALLS)
def test_a_proxys_page_with_status_200_is_a_client_error(call):
    with pytest.raises(ClientError, match="not a Panelscore"):
        CALLS[call](mocked(lambda _: httpx.Response(200, html="<h1>Please sign in</h1>")))


@pytest.mark.parametrize("content", [b"", b"[]", b'{"items": 1}', b"\xff\xfe"])
@pytest.mark.parametrize("call", ["a model", "a list", "rows", "a file", "a report"])
def test_an_answer_of_another_shape_is_a_client_error(call, content):
    with pytest.raises(ClientError):
        CALLS[call](mocked(lambda _: httpx.Response(200, content=content)))


def test_an_answer_that_cannot_be_decompressed_is_a_client_error():
    def broken(_request):
        return httpx.Response(200, headers={"Content-Encoding": "gzip"}, stream=httpx.ByteStream(b"plain"))

    with pytest.raises(ConnectionFailedError):
        mocked(broken, retries=0).studies.get("s")


@pytest.mark.parametrize(
    ("asked", "seconds"), [("Tue, 22 Dec 2026 10:00:09 GMT", 9), ("Tue, 22 Dec 2026 09:00:00 GMT", 0)]
)
def test_retry_after_may_be_a_date(monkeypatch, asked, seconds):
    monkeypatch.setattr(transport.time, "sleep", (waits := []).append)
    headers = {"Retry-After": asked, "Date": "Tue, 22 Dec 2026 10:00:00 GMT"}
    with pytest.raises(UnavailableError):
        mocked(lambda _: httpx.Response(503, headers=headers), retries=1).studies.get("s")
    assert waits == [seconds]


def test_waiting_ends_at_its_timeout_while_the_server_is_silent():
    release, answered = threading.Event(), []

    def silent(_request):
        answered.append(release.wait(30))
        return httpx.Response(404)

    with pytest.raises(TimeoutError):
        mocked(silent).analyses.wait("a", timeout=0.1)
    assert answered == []
    release.set()


def test_waiting_does_not_retry_past_its_timeout():
    calls = []
    busy = httpx.Response(503, headers={"Retry-After": "30"})
    with pytest.raises(TimeoutError):
        mocked(lambda request: calls.append(request) or busy).analyses.wait("a", timeout=0.1)
    assert len(calls) <= 1


@pytest.mark.parametrize("at_once", [b"", b"HTTP/1.1 200 OK\r\nContent-Length: 9999\r\n\r\n"], ids=["headers", "body"])
def test_the_timeout_ends_a_call_whose_answer_trickles(at_once):
    def trickle():
        """The number of bytes that were left when the client hung up, or gave up."""
        left = bytearray(b"HTTP/1.1 200 OK\r\nSlow: " + b"x" * 2000)
        with listener.accept()[0] as connection, suppress(OSError):
            connection.sendall(at_once)
            while left and (at_once or not gave_up.is_set()):
                connection.sendall(bytes([left.pop(0)]))
                sleep(0.01)
        return len(left)

    gave_up = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as threads:
        left, address = threads.submit(trickle), f"http://127.0.0.1:{listener.getsockname()[1]}"
        with Client(address, timeout=0.3) as client:
            with pytest.raises(ConnectionFailedError):
                client.files.export_study("s")
            gave_up.set()
            assert left.result() > 0


def test_retries_share_the_timeout_and_the_last_refusal_is_raised(monkeypatch):
    monkeypatch.setattr(transport.time, "sleep", (waits := []).append)
    answers = (httpx.Response(503, headers={"Retry-After": asked}) for asked in ("1", "40", "1"))
    with pytest.raises(UnavailableError):
        mocked(lambda _: next(answers), timeout=30).studies.get("s")
    assert waits == [1]
