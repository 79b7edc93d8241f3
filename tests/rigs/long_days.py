"""The tabletop at any horizon with its battery on a real board, and a run that is hard on it."""

import json
import re
import struct
import subprocess
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

from gridgossip.broker import HostClient
from gridgossip.cli.demo import CASES
from gridgossip.files.scenario import load_scenario
from gridgossip_agent.protocol import topics, wire
from rigs.links import until

_EPOCH, _ROUNDS_DONE = 4, 8  # fields of a report


def write_tabletop(slots, hardware, name="battery"):
    """In quarter hours, with the day repeating. `name` trades its name with the battery."""

    def stretch(hourly):
        return np.interp(np.arange(slots) / 4, range(24), hourly, period=24).round(3).tolist()

    fields = YAML(typ="safe").load(CASES / "tabletop.yaml")
    boards = fields["boards"]
    fields["horizon"] = {"slots": slots, "slot_minutes": 15}
    fields["demand"]["load"] = stretch(fields["demand"]["load"])
    prices = load_scenario(CASES / "tabletop.yaml").boards["mains"].source.import_price
    boards["mains"]["grid"]["import_price"] = stretch(prices)
    boards["roof"]["solar"]["available"] = stretch(boards["roof"]["solar"]["available"])
    boards["battery"], boards[name] = boards[name], boards["battery"]
    boards[name]["hardware"] = hardware
    Path("boards.yaml").write_text(json.dumps(fields))


def advice(refusal):
    return int(re.search(r"set horizon.slots to (\d+)", refusal)[1])


def run_through_restarts(command, broker, name, restart_at, rounds):
    """Restart the broker as the board passes each round of `restart_at`. Returns the JSON.

    The board must neither leave nor lose count of its rounds, as it would in a crash.
    """
    gossip = []  # board, epoch, round
    reports = []  # epoch, rounds done
    words = [*command, "run", "--json", "--broker", broker.url, "--rounds", str(rounds)]

    def note(topic, payload):
        *_, board, kind = topic.split("/")
        if kind == topics.GOSSIP:
            _, _, epoch, _, number, *_ = wire.unpack_gossip(payload)
            gossip.append((board, epoch, number))
        elif kind == topics.REPORT and board == name:
            header = struct.unpack_from(wire.REPORT_HEADER, payload)
            reports.append((header[_EPOCH], header[_ROUNDS_DONE]))

    def this_run():
        """Its epoch, by a board that it emulates. The real one may begin in an earlier run's."""
        return next((epoch for board, epoch, _ in gossip if board == "diesel"), None)

    def has_reached(number):
        mine = (name, this_run())
        return any((board, epoch) == mine and n >= number for board, epoch, n in gossip)

    with (
        HostClient(broker.login, "listener", note) as listener,
        Path("result.json").open("wb") as output,
        Path("said").open("wb") as said,
        subprocess.Popen(words, stdout=output, stderr=said) as run,
    ):
        try:
            listener.subscribe(topics.board("tabletop", "+", "+"))
            for number in restart_at:
                until(lambda n=number: has_reached(n) or run.poll() is not None)
                assert run.poll() is None
                broker.restart()
            run.wait()
        finally:
            run.kill()
    result = json.loads(Path("result.json").read_text())
    assert result["rounds"] == rounds, result.get("error")
    assert f"{name} is gone" not in Path("said").read_text()
    done = [count for epoch, count in reports if epoch == this_run()]
    assert done == sorted(done)
    assert done[-1] > 0
    return result
