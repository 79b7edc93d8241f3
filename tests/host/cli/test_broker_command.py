import signal
import stat
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from gridgossip.broker import BrokerError, HostClient, client_login, open_broker
from gridgossip.broker.options import parse_broker
from gridgossip.broker.secrets import Secrets
from gridgossip.cli import main
from gridgossip.files.scenario import load_scenario
from rigs.brokers import Inbox, Mosquitto, fleet_file, is_listening, until

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and modes")


@contextmanager
def broker_command(*words):
    with subprocess.Popen(
        [sys.executable, "-m", "gridgossip", "broker", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            url = process.stdout.readline().strip()
            assert any("Ctrl-C" in line for line in process.stderr)
            yield url, process.stderr
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert not any(map(is_listening, parse_broker(url).servers))


def board_gets_in(file, url, name):
    with (
        open_broker(load_scenario(file), url=url) as broker,
        HostClient(broker.board_login(name), "test") as client,
    ):
        return client.flush()


@posix_only
def test_it_serves_two_fleets_and_follows_their_files():
    first, second = fleet_file(), fleet_file(["x"], "other", "other.yaml")
    with broker_command(first, second, "--listen", "127.0.0.1:0") as (url, said):
        assert board_gets_in(first, url, "a")
        assert board_gets_in(second, url, "x")
        assert client_login(load_scenario(second)).url == url
        with pytest.raises(BrokerError, match="refused"):
            board_gets_in(first, url, "new")

        Path("draft.yaml").write_text("boards: [")
        Path("draft.yaml").replace(first)
        assert any("stay as they were" in line for line in said)
        assert board_gets_in(second, url, "x")

        fleet_file(["a", "new"], path="draft.yaml").replace(first)
        assert any("follow the edited file" in line for line in said)
        assert board_gets_in(first, url, "new")


@posix_only
def test_a_cluster_prints_its_urls_and_needs_no_fleet():
    with broker_command("--cluster", "3") as (url, _):
        assert len(set(parse_broker(url).servers)) == 3
        with HostClient(parse_broker(url), "test") as client:
            assert client.flush()


def test_mosquitto_lets_in_the_generated_accounts(capsys):
    file = fleet_file()
    assert main(["broker", "--mosquitto", "out"]) == 0
    config = Path("out/mosquitto.conf").read_text()
    assert {"listener 1883 0.0.0.0", "allow_anonymous false"} <= set(config.splitlines())
    with Mosquitto(config) as mosquitto:  # The rig moves the listener to loopback.
        assert board_gets_in(file, mosquitto.url, "b")
    visible = "".join(capsys.readouterr()) + str([p.read_bytes() for p in Path("out").iterdir()])
    assert Secrets(Path()).get("input_password") not in visible


def test_mosquitto_still_has_what_it_retained_after_it_is_killed(monkeypatch):
    monkeypatch.setattr("gridgossip_broker.mosquitto._SAVE_SECONDS", 1)
    fleet_file()
    main(["broker", "--mosquitto", "out"])
    config = Path("out/mosquitto.conf").read_text().replace("anonymous false", "anonymous true")
    saved, inbox = Path("out/mosquitto.db"), Inbox()
    with Mosquitto(config.replace("acl_file", "# acl_file")) as mosquitto:
        with HostClient(mosquitto.login, "before") as client:
            client.publish("gridgossip/table/clock", b"slot seven", retain=True)
            until(lambda: saved.exists() and b"slot seven" in saved.read_bytes())
        on_disk = saved.read_bytes()
        mosquitto.stop()
        saved.write_bytes(on_disk)  # as if it had had no chance to save on its way out
        mosquitto.start()
        with HostClient(mosquitto.login, "after", inbox) as client:
            client.subscribe("gridgossip/table/clock")
            inbox.wait_for("gridgossip/table/clock", b"slot seven")


@posix_only
def test_mosquittos_files_are_owner_only():
    fleet_file()
    main(["broker", "--mosquitto", "out"])
    assert {stat.S_IMODE(path.stat().st_mode) for path in Path("out").iterdir()} == {0o600}


def test_writing_again_updates_the_accounts_and_keeps_an_edited_configuration():
    fleet_file()
    main(["broker", "--mosquitto", "out"])
    config = Path("out/mosquitto.conf")
    config.write_text(edited := config.read_text() + "max_connections 50\n")
    fleet_file(["a", "new"])
    assert main(["broker", "--mosquitto", "out"]) == 0
    assert config.read_text() == edited
    assert "user table.board.new" in Path("out/acl").read_text()


@pytest.mark.parametrize("name", ["mosquitto.conf", "passwords", "acl"])
def test_someone_elses_file_is_not_overwritten(name, capsys):
    fleet_file()
    Path("out").mkdir()
    Path("out", name).write_text("mine\n")
    assert main(["broker", "--mosquitto", "out"]) == 2
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine\n"]
    assert "did not write" in capsys.readouterr().err


def test_a_second_fleet_does_not_lock_out_the_first(capsys):
    fleet_file()
    fleet_file(name="other", path="other.yaml")
    main(["broker", "--mosquitto", "out"])
    assert main(["broker", "other.yaml", "--mosquitto", "out"]) == 2
    assert "also serves table" in capsys.readouterr().err
    assert main(["broker", "boards.yaml", "other.yaml", "--mosquitto", "out"]) == 0


def test_two_fleets_with_one_name_are_refused(capsys):
    fleet_file()
    fleet_file(path="copy.yaml")
    assert main(["broker", "boards.yaml", "copy.yaml", "--mosquitto", "out"]) == 2
    assert "its own `name`" in capsys.readouterr().err
