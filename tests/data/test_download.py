import hashlib
import socket
import sys
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

import robiv_teach as rt
from robiv_teach.cli import main
from robiv_teach.data import download, transfer

CONTENT = b"state,year\n" * 1000


@pytest.fixture
def source(monkeypatch, tmp_path):
    """Make sources served from loopback, with an empty cache and no ROBIV_DATA."""
    finished, requests, answers, waits = threading.Event(), [], [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            if self.path == "/stalled":
                finished.wait(10)
                return
            if answers:
                status, headers, body = answers.pop(0)
                self.send_response(status)
                for header in {"Content-Length": len(body), **headers}.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body)
                return
            self.send_response(404 if self.path == "/missing" else 200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(
                {"/cut": CONTENT[:99], "/wrong": CONTENT.upper()}.get(self.path, CONTENT)
            )

        do_CONNECT = do_GET

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("ROBIV_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("ROBIV_DATA", raising=False)
    monkeypatch.delenv("ROBIV_OFFLINE", raising=False)

    def make(path):
        url = f"http://127.0.0.1:{server.server_port}/{path}"
        return download.Source("file.csv", url, hashlib.sha256(CONTENT).hexdigest())

    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=waits.append))
    make.requests, make.answers, make.waits = requests, answers, waits
    make.address = f"127.0.0.1:{server.server_port}"
    yield make
    finished.set()
    server.shutdown()
    server.server_close()


def test_downloads_once_then_uses_the_cache(source):
    assert download.locate(source("good")).read_bytes() == CONTENT
    assert download.locate(source("good")).read_bytes() == CONTENT
    assert source.requests == ["/good"]


@pytest.mark.parametrize("fault", ["wrong", "cut", "missing", "stalled"])
def test_a_failed_download_names_the_remedy_and_leaves_nothing(
    source, fault, tmp_path, monkeypatch
):
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 1)
    with pytest.raises(rt.DataUnavailableError) as caught:
        download.locate(source(fault))
    assert f"{source(fault).url} into {tmp_path / 'cache'}" in str(caught.value)
    assert not list(tmp_path.rglob("*"))


def failure(source):
    with pytest.raises(rt.DataUnavailableError) as caught:
        download.locate(source)
    return str(caught.value)


@pytest.mark.parametrize("status", [429, 500, 503])
def test_a_busy_server_is_tried_again_after_longer_and_longer_waits(source, status, capsys):
    source.answers += [(status, {}, b"")] * 3
    assert download.locate(source("good")).read_bytes() == CONTENT
    assert len(source.requests) == 4
    assert all(2**k <= wait <= 2 ** (k + 1) for k, wait in enumerate(source.waits))
    assert f"answered {status}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("header", "least", "most"),
    [
        (lambda: "30", 30, 31),
        (lambda: formatdate(time.time() + 60, usegmt=True), 50, 61),
        (lambda: formatdate(0), 1, 2),
        (lambda: "soon", 1, 2),
        (lambda: "-5", 1, 2),
    ],
)
def test_retry_after_is_honoured(source, header, least, most):
    source.answers.append((429, {"Retry-After": header()}, b""))
    assert download.locate(source("good")).read_bytes() == CONTENT
    assert least <= sum(source.waits) <= most


def test_a_long_wait_is_reported_and_not_sat_through(source):
    source.answers.append((429, {"Retry-After": "3600"}, b""))
    assert "429 Too Many Requests. Try again in 3,60" in failure(source("good"))
    assert (source.requests, source.waits) == (["/good"], [])


def test_the_status_is_named_when_the_attempts_run_out(source):
    source.answers += [(429, {}, b"")] * 9
    assert "429 Too Many Requests, in 5 attempts" in failure(source("good"))
    assert len(source.requests) == 5


def test_a_lasting_fault_is_named_and_not_tried_again(source):
    assert "404 Not Found" in failure(source("missing"))
    assert "wrong hash" in failure(source("wrong"))
    assert source.requests == ["/missing", "/wrong"]


def test_a_broken_transfer_is_tried_again(source):
    source.answers.append((200, {"Content-Length": len(CONTENT)}, CONTENT[:99]))
    assert download.locate(source("good")).read_bytes() == CONTENT


@pytest.fixture
def use_proxy(source, monkeypatch):
    def use(address):
        monkeypatch.delenv("no_proxy")
        monkeypatch.delenv("NO_PROXY", raising=False)
        for name in ("http_proxy", "https_proxy"):
            monkeypatch.setenv(name, address)

    return use


@pytest.mark.parametrize(
    "form", ["http://ann:secret@{}", "socks5://ann:secret@{}", "htp://{}", "http://{}x", "http://"]
)
def test_a_bad_proxy_is_not_called_a_wrong_hash(source, use_proxy, form):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        use_proxy(form.format(f"127.0.0.1:{deaf.getsockname()[1]}"))
        message = failure(source("good"))
    assert "through the proxy failed" in message
    assert "hash" not in message
    assert "secret" not in message


@pytest.mark.parametrize(
    ("scheme", "answer", "cause"),
    [
        ("http", (407, {}, b""), "the proxy answered 407"),
        ("https", (403, {}, b""), "through the proxy failed (403 Forbidden)"),
        ("http", (200, {}, b"\n<!DOCTYPE html><p>Sign in"), "a web page came in its place"),
    ],
)
def test_what_a_proxy_answers_is_named(source, use_proxy, scheme, answer, cause):
    use_proxy(f"http://{source.address}")
    source.answers.append(answer)
    assert cause in failure(source("good")._replace(url=f"{scheme}://{source.address}/good"))


def test_a_browser_tries_again_too(source, monkeypatch):
    request = Mock(**{"response.to_bytes.return_value": CONTENT})
    request.getAllResponseHeaders.return_value = "age: 1\r\nretry-after: 20\r\n"
    statuses = [429, 200]
    request.send = lambda: setattr(request, "status", statuses.pop(0))
    monkeypatch.setitem(sys.modules, "js", Mock(**{"XMLHttpRequest.new.return_value": request}))
    monkeypatch.setitem(sys.modules, "pyodide.ffi", Mock())
    monkeypatch.setattr(transfer, "sys", SimpleNamespace(platform="emscripten", stderr=sys.stderr))
    assert download.locate(source("good")).read_bytes() == CONTENT
    assert (source.requests, source.waits) == ([], [pytest.approx(20.5, abs=0.5)])


def test_a_cache_that_cannot_be_written_is_named(source, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert "name another folder in ROBIV_CACHE" in failure(source("good"))


def test_offline_makes_no_request_and_substitutes_nothing(source, monkeypatch, capsys):
    monkeypatch.setenv("ROBIV_OFFLINE", "1")
    monkeypatch.setattr(rt.datasets, "MILITARY_SPENDING", source("good"))
    monkeypatch.setattr(download, "SOURCES", {"example": source("good")})
    with pytest.raises(rt.DataUnavailableError, match="ROBIV_OFFLINE"):
        rt.datasets.nakamura_steinsson()
    assert main(["data"]) == 1
    assert source("good").url in capsys.readouterr().err
    assert source.requests == []


def test_robiv_data_comes_first_and_is_checked(source, monkeypatch, tmp_path):
    download.locate(source("good"))
    monkeypatch.setenv("ROBIV_DATA", str(tmp_path))
    own = tmp_path / "file.csv"
    own.write_bytes(CONTENT)
    assert download.locate(source("good")) == own
    own.write_bytes(b"edited")
    with pytest.raises(rt.DataUnavailableError, match="hash is wrong"):
        download.locate(source("good"))
    assert own.read_bytes() == b"edited"


def test_stand_in_has_the_real_shape_and_says_what_it_is(states):
    stand_in = rt.datasets.stand_in()
    assert stand_in.y.shape == states.y.shape
    assert not set(stand_in.units) & set(states.units)
    assert (stand_in.y == rt.datasets.stand_in().y).all()
    assert "SIMULATED" in repr(rt.tsls(rt.replication.main_sample(stand_in)))
    assert not rt.datasets.is_stand_in(states)
