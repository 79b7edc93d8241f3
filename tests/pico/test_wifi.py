"""Two emulated Pico Ws in the tabletop, set up in a new folder by the commands of the docs."""

import json
import shlex
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, contextmanager
from dataclasses import asdict
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from gridgossip.broker import client_login
from gridgossip.cli.demo import CASES
from gridgossip.files.scenario import load_scenario
from gridgossip_agent.protocol import topics
from gridgossip_broker.addresses import free_ports
from rigs import long_days
from rigs.brokers import Mosquitto
from rigs.cases import error_of_json
from rigs.links import until
from rigs.live import listening
from rigs.paths import REPOSITORY
from rigs.pico_clock import command, command_line
from rigs.pico_gateway import ADDRESS
from rigs.pico_w import PASSWORD, SSID, Network, PicoW

pytestmark = [pytest.mark.pico_w, pytest.mark.timeout(1800)]

NAMES = ("mains", "roof")  # the roles that `init` gives to the first two boards


def documented(page, text, **places):
    """The words of a command that the docs give, with its placeholders filled in."""
    assert text in (REPOSITORY / "docs" / page).read_text(encoding="utf-8")
    for place, value in places.items():
        text = text.replace(place, str(value))
    return shlex.split(text)[1:]


def at_once(function, *arguments):
    with ThreadPoolExecutor() as pool:
        return list(pool.map(function, *arguments))


@pytest.fixture(scope="module")
def port():
    return free_ports(1)[0]


@pytest.fixture(scope="module")
def flashed(tmp_path_factory, port):
    """The fleet's folder, and its boards. Setting them up is slow, so the tests share them."""
    folder = tmp_path_factory.mktemp("flashed")
    with PicoW(port) as mains, PicoW(port) as roof:
        with chdir(folder):
            set_up([mains, roof], port)
        yield folder, [mains, roof]


def set_up(boards, port):
    ports = [word for board in boards for word in ("--port", board.port)]
    command(boards, *documented("hardware.md", "gridgossip init"), *ports)
    yaml = YAML(typ="safe")
    written = yaml.load(Path("boards.yaml"))["boards"]
    tabletop = yaml.load(CASES / "tabletop.yaml")
    for name in NAMES:
        tabletop["boards"][name]["hardware"] = written[name]["hardware"]
    yaml.dump(tabletop, Path("boards.yaml"))
    form = Path("secrets.yaml").read_text().replace("# wifi", "wifi")
    form = form.replace("the name of a 2.4 GHz network", SSID).replace("its password", PASSWORD)
    Path("secrets.yaml").write_text(form)
    recipe = "gridgossip flash --broker mqtt://ADDRESS:PORT"
    flash = documented("brokers.md", recipe, ADDRESS=ADDRESS, PORT=port)
    at_once(lambda name, board: command([board], *flash, name), NAMES, boards)


@pytest.fixture
def boards(flashed):
    folder, boards = flashed
    for file in ("boards.yaml", "secrets.yaml"):
        shutil.copy(folder / file, file)
    for board in boards:
        board.clear_console()
        board.change_network(**asdict(Network()))
    yield boards
    assert not any("crashed" in line for board in boards for line in board.console)


@pytest.fixture
def mosquitto(gridgossip, port):
    """With an account for each board."""
    words = documented("brokers.md", "gridgossip broker --mosquitto broker/")
    gridgossip(*words, "--listen", f"127.0.0.1:{port}")
    with Mosquitto(Path("broker/mosquitto.conf").read_text(), port) as broker:
        yield broker


def listening_to(mosquitto):
    """As Home Assistant would."""
    login = client_login(load_scenario("boards.yaml"), mosquitto.url)
    kinds = (topics.PRESENCE, topics.STATE)
    return listening(login, *(topics.board("tabletop", "+", kind) for kind in kinds))


@contextmanager
def saying(board, text):
    """Wait for the board to say this because of the block."""
    before = len(board.console)
    yield
    until(lambda: any(text in line for line in board.console[before:]), lambda: board.console)


def assert_optimal(result):
    assert [name for name, h in sorted(result["health"].items()) if not h["emulated"]] == list(
        NAMES
    )
    assert error_of_json(load_scenario("boards.yaml"), result) <= 1e-4


def test_they_boot_join_with_their_own_accounts_and_settle_the_tabletop(boards, gridgossip, port):
    recipe = "gridgossip run --listen ADDRESS:PORT"
    run = gridgossip(*documented("brokers.md", recipe, ADDRESS="127.0.0.1", PORT=port), "--json")
    Path("plan.json").write_text(run.stdout)
    result = json.loads(run.stdout)
    assert "an account for each board" in run.stderr
    assert result["converged"]
    assert_optimal(result)
    for board in boards:
        assert sum("connected to the broker" in line for line in board.console) == 1


def test_the_plan_outlasts_faults_of_the_network_the_broker_and_the_power(boards, mosquitto):
    mains, roof = boards
    fields = YAML(typ="safe").load(Path("boards.yaml"))
    # A fleet that settles in few rounds, since every fault has it settle again.
    fields |= {"horizon": {"slots": 2}, "demand": {"board": "battery", "load": [6, 9]}}
    for number, board in enumerate(fields["boards"].values()):
        for part in ("grid", "solar", "storage"):
            board.pop(part, None)
        board["generator"] = {"cost": {"linear": 1 + number / 4, "quadratic": 0.5}, "max": 9}
    Path("boards.yaml").write_text(json.dumps(fields))
    follow = command_line(boards, "run", "--follow", "--json", "--broker", mosquitto.url)
    with (
        listening_to(mosquitto) as ear,
        Path("said").open("wb") as said,
        subprocess.Popen(follow, stdout=subprocess.PIPE, stderr=said) as run,
    ):

        def presence(name, word):
            topic = topics.board("tabletop", name, topics.PRESENCE)
            until(lambda: ear.inbox.latest.get(topic) == word, lambda: (name, word))

        def all_are(wanted):
            said = ear.inbox.latest.items()
            states = [json.loads(data) for topic, data in said if topic.endswith(topics.STATE)]
            return len(states) == 4 and all(map(wanted, states))

        try:
            until(lambda: all_are(lambda state: state["round_ms"]))

            with saying(roof, f"Wi-Fi {SSID}: wrong password"):
                roof.change_network(password="another")
            presence("roof", topics.OFFLINE)
            roof.change_network(password=PASSWORD)
            presence("roof", topics.ONLINE)

            with saying(mains, f"Wi-Fi {SSID}: not found"):
                mains.change_network(up=False)
            presence("mains", topics.OFFLINE)
            mains.change_network(up=True, wpa3=True)
            presence("mains", topics.ONLINE)

            with saying(mains, "is the broker running?"):
                mosquitto.stop()
            with saying(mains, "connected to"), saying(roof, "connected to"):
                mosquitto.start()

            with saying(roof, "roof of tabletop"), saying(roof, "connected to"):
                roof.power_cycle()
            ear.inbox.messages.clear()
            until(
                lambda: all_are(
                    lambda state: (state["state"], state["bypassing"]) == ("settled", [])
                ),
                seconds=300,
            )
            run.send_signal(signal.SIGINT)
            result = json.loads(run.communicate()[0])
        finally:
            run.kill()
    assert_optimal(result)
    assert result["health"]["roof"]["reset_cause"] == "power on"


def test_doctor_passes_a_sound_board_and_names_the_fault_of_another(boards, mosquitto):
    boards[1].change_network(password="another")

    def examine(name, board, code):
        words = ("doctor", name, "--port", board.port, "--broker", mosquitto.url, "--json")
        with saying(board, f"{name} of tabletop"):  # its agent starts again afterwards
            output = command([board], *words, code=code).stdout
        print(output)
        assert SSID not in output
        assert PASSWORD not in output
        return {row["check"]: row for row in json.loads(output)["boards"][name]}

    sound, locked_out = at_once(examine, NAMES, boards, (0, 1))
    assert {row["status"] for row in sound.values()} == {"pass"}
    assert sound["signal"]["found"] == "-55 dBm"
    unwell = {name: row["status"] for name, row in locked_out.items() if row["status"] != "pass"}
    assert unwell == {"wifi": "fail", "signal": "skipped", "broker": "skipped"}
    assert locked_out["wifi"]["found"] == "wrong password"


def test_the_longest_horizon_that_is_advised_runs_through_reconnections(boards, gridgossip, port):
    mains, roof = boards
    mains.run("pass")  # which stops its agent, as this fleet emulates it
    with Mosquitto(port=port) as broker:
        long_days.write_tabletop(1000, {"kind": "pico_w"}, "roof")
        slots = long_days.advice(gridgossip("run", "--broker", broker.url, code=2).stderr)
        assert slots >= 192
        long_days.write_tabletop(slots, {"kind": "pico_w"}, "roof")
        long_days.run_through_restarts(command_line([roof]), broker, "roof", (1, 2), rounds=4)
    print(slots, "slots;", roof.resent, "segments lost")
    mains.power_cycle()
