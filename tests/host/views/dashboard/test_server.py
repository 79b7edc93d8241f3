import errno
import io
import json
import socket
import sys
import threading
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import segno

from gridgossip.errors import InputError
from gridgossip.model.snapshot import Knobs
from gridgossip.views.dashboard import address, browser, open_in_browser, serve, watch_link
from rigs.dashboard import ask, controls
from rigs.logs import fleet, snapshot


@pytest.fixture
def live():
    return controls(snapshot(fleet("abc"), 20))


@pytest.fixture
def url(live):
    with serve(live, "127.0.0.1:0") as link:
        yield link


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("127.0.0.1", ("127.0.0.1", None)),
        ("localhost:8080", ("localhost", 8080)),
        ("0.0.0.0:0", ("0.0.0.0", 0)),
        ("::1", ("::1", None)),
        ("[::1]:8080", ("::1", 8080)),
    ],
)
def test_addresses(text, meaning):
    assert address.parse(text) == meaning


@pytest.mark.parametrize(
    "text",
    ["", "0", "0x0", "0.0", "8080", ":8080", "a:", "a:65536", "a:-1", "a b", "http://a", "[a]:1"],
)
def test_what_is_not_an_address_is_refused(text):
    with pytest.raises(InputError, match=r"is not an address\n  fix: write ADDRESS"):
        address.parse(text)


def test_an_address_that_is_not_ours_is_refused(live, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EADDRNOTAVAIL, "Cannot assign requested address")

    monkeypatch.setattr(socket, "create_server", refuse)
    with pytest.raises(InputError, match="no such address"), serve(live, "127.0.0.1"):
        pass


def test_the_usual_port_gives_way_but_a_chosen_one_does_not(live, monkeypatch):
    with serve(live, "127.0.0.1:0") as first:
        monkeypatch.setattr(address, "USUAL_PORT", urlsplit(first).port)
        with serve(live, "127.0.0.1") as second:
            assert second != first
            assert ask(second, "/").status == 200
        with pytest.raises(InputError, match="in use"), serve(live, urlsplit(first).netloc):
            pass
    with serve(live, "127.0.0.1") as again:
        assert again == first
    assert "dashboard" not in [thread.name for thread in threading.enumerate()]


def test_links_beyond_loopback(monkeypatch):
    assert not any(map(address.is_loopback, ["0.0.0.0", "::", "192.0.2.7", "localhost.example"]))
    monkeypatch.setattr(address, "lan_addresses", lambda: ["192.0.2.7"])
    assert address.link("0.0.0.0", 80, "t") == "http://192.0.2.7:80/?token=t"
    assert address.link("::1", 80, None) == "http://[::1]:80/"


def test_beyond_loopback_the_token_is_required(live, monkeypatch):
    monkeypatch.setattr(address, "is_loopback", lambda host: False)
    with serve(live, "127.0.0.1:0") as url:
        query = urlsplit(url).query
        assert len(query) >= len("token=") + 16
        for wrong in ("", "token=", query[:-1], query + "x", "token=%C3%A9", "token=%ED%A0%80"):
            for path, body in (("/", None), ("/state", None), ("/knobs", {"paused": True})):
                assert ask(url, f"{path}?{wrong}", body).status == 403
        assert ask(url, "/static/../state").status == 404
        assert ask(url, f"/knobs?{query}", {"paused": True}, Origin="null").status == 403
        assert live.knobs() == Knobs()
        assert ask(url, f"/knobs?{query}", {"paused": True}, Host="laptop.example").status == 204
        assert live.knobs().paused


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "127.0.0.1.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "same-site"},
    ],
)
def test_other_websites_are_refused(url, live, headers):
    assert ask(url, "/state", **headers).status == 403
    assert ask(url, "/knobs", {"paused": True}, **headers).status == 403
    assert live.knobs() == Knobs()


def test_a_form_is_refused_and_a_link_or_a_tunnel_is_not(url):
    assert ask(url, "/knobs", {"paused": True}, Content_Type="text/plain").status == 403
    assert ask(url, "/", Sec_Fetch_Site="cross-site").status == 200
    assert ask(url, "/state", Host="localhost:9000").status == 200


def test_each_change_leaves_the_other_knobs_alone(url, live):
    for change in ({"cloud": 0.5}, {"out": {"a": True}}, {"out": {"b": True}, "round_ms": 20}):
        assert ask(url, "/knobs", change).status == 204
    ask(url, "/knobs", {"out": {"a": False}})
    assert live.knobs() == Knobs(cloud=0.5, round_ms=20, out=frozenset("b"))


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (b"\xff{", "not a JSON object"),
        pytest.param(b"[" * 9000, "not a JSON object", id="deep"),
        ([], "not a JSON object"),
        ({"paused": True, "lod": 1}, "no knob 'lod'"),
        ({"cloud": True}, "cloud cannot be true"),
        ({"cloud": "0.5"}, "give a number"),
        ({"cloud": float("nan")}, "give 0 to 1"),
        ({"load_scale": 3.5}, "give 0 to 3"),
        ({"round_ms": 1.5}, "give a whole number"),
        ({"out": ["a"]}, "for each board"),
        ({"out": {"a": "false"}}, "for each board"),
        ({"out": {"z": True}}, "no board 'z'"),
        ({"out": dict.fromkeys("abc", True)}, "every board"),
        ({"speed": 0}, "give 1 to"),
        ({"speed": float("nan")}, "give 1 to"),
        ({"by_hand": 1}, "true or false"),
        ({"ratings": 0.5}, "a share for each line"),
        ({"ratings": {"cable": 0.5}}, "no line 'cable'"),
    ],
)
def test_a_bad_change_is_explained_and_changes_nothing(url, live, body, reason):
    response = ask(url, "/knobs", body)
    assert response.status == 400
    assert reason in response.text
    assert live.knobs() == Knobs()


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"move": "turn"},
        {"move": ["reset"]},
        {"move": "step_slot", "slot": 3},
        *({"move": "jump", "slot": slot} for slot in (-1, 10**9, 2.5, True, None)),
    ],
)
def test_a_bad_move_is_explained_and_moves_nothing(url, live, body):
    response = ask(url, "/moves", body)
    assert (response.status, ": give " in response.text) == (400, True)
    assert (live.take_moves(), live.knobs()) == ([], Knobs())


@pytest.mark.parametrize("on_loopback", [True, False])
def test_the_watch_link_sees_everything_and_is_refused_every_control(
    live, monkeypatch, on_loopback
):
    monkeypatch.setattr(address, "is_loopback", lambda host: on_loopback)
    knobs = {"load_scale": 2, "cloud": 1, "loss": 0.1, "round_ms": 5, "paused": True}
    knobs |= {"out": {"a": True}, "speed": 60, "by_hand": True, "ratings": {}, "outage": True}
    assert knobs.keys() == vars(Knobs()).keys()
    asks = [("/knobs", {key: value}) for key, value in knobs.items()]
    asks += [("/moves", {"move": each}) for each in ("step_round", "step_slot", "restart", "reset")]
    asks.append(("/moves", {"move": "jump", "slot": 2}))
    with serve(live, "127.0.0.1:0") as url:
        own, watch = urlsplit(url).query, urlsplit(watch_link(url)).query
        for path in ("/", "/state", "/why", "/invitation", "/invitation.svg"):
            response = ask(url, f"{path}?{watch}")
            assert response.status == 200
            assert on_loopback or own.removeprefix("token=") not in response.text + watch
        for path, body in asks:
            response = ask(url, f"{path}?{watch}", body)
            assert (response.status, response.text) == (403, "This link can only watch.")
        if not on_loopback:
            assert ask(url, "/state?watch").status == 403
            assert ask(url, "/knobs?" + watch.replace("watch", "token"), knobs).status == 403
            code = io.BytesIO()
            segno.make_qr(watch_link(url), error="m").save(code, "svg", light="#fff", omitsize=True)
            assert ask(url, f"/invitation.svg?{own}").text == code.getvalue().decode()
        assert (live.take_moves(), live.knobs()) == ([], Knobs())
        assert {ask(url, f"{path}?{own}", body).status for path, body in asks} == {204}


def test_broken_requests_leave_no_traceback(url, caplog):
    assert ask(url, "/knobs", b" " * 20_000).status == 413
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as client:
        client.sendall(b"GET /state HTTP/1.1\r\nno colon\r\n\r\n")
        assert b" 400 " in client.recv(100)
    assert not caplog.records


def test_a_frame_is_sent_only_when_it_has_changed(url):
    tag = ask(url, "/state").headers["ETag"]
    assert ask(url, "/state", If_None_Match=tag).status == 304
    ask(url, "/knobs", {"paused": True})
    assert json.loads(ask(url, "/state", If_None_Match=tag).text)["knobs"]["paused"]


def test_a_browser_that_stops_reading_holds_up_nobody(live):
    with socket.socket() as stalled, serve(live, "127.0.0.1:0") as url:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", urlsplit(url).port))
        stalled.sendall(b"GET /static/d3.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 100)
        assert stalled.recv(12) == b"HTTP/1.1 200"
        live.put(snapshot(fleet(name="later"), 30))
        assert json.loads(ask(url, "/state").text)["name"] == "later"


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in browser is a Linux script")
def test_a_browser_opens_only_on_a_screen_and_never_sees_a_token(monkeypatch):
    script, opened = Path("browser").resolve(), Path("opened")
    script.write_text('#!/bin/sh\necho "$1" >> opened\n')
    script.chmod(0o700)
    monkeypatch.setenv("BROWSER", str(script))
    for key in ("DISPLAY", "WAYLAND_DISPLAY", "WSL_DISTRO_NAME"):
        monkeypatch.delenv(key, raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(browser.subprocess, "Popen", lambda *_, **__: pytest.fail("it was opened"))
        open_in_browser("http://127.0.0.1:1/")
        monkeypatch.setenv("WAYLAND_DISPLAY", "none")
        open_in_browser("http://127.0.0.1:1/?token=secret")
    open_in_browser("http://127.0.0.1:1/")
    while not (opened.exists() and opened.read_text()):
        time.sleep(0.02)
    assert opened.read_text() == "http://127.0.0.1:1/\n"
