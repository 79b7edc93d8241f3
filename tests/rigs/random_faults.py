"""Seeded sequences of faults, thrown at a rolling fleet that is drawn from the same seed."""

import random
from dataclasses import replace

from gridgossip.runs.judge import Ruling
from rigs.chaos import Chaos
from rigs.live import ROOT, farm, send


def random_run(seed, path, faults=6):
    """Returns the run as logged, and what was done to it."""
    chance = random.Random(seed)
    # Slots of four seconds: of a sped-up clock, which waits for the plan, or in real time.
    speed = chance.choice([900, 900, 1])
    fleet = _fleet(chance, speed)
    if seed % 3 == 1:
        _switch_units(fleet, random.Random(-seed))
    story = []
    with Chaos(fleet, path, speed, seed) as run:
        run.recorder.judge.rule_on = lambda *_: Ruling()  # the audit needs no optimum
        for _ in range(faults):
            # Often just as a slot ends, which is when the races are.
            if chance.random() < 0.4:
                slot = run.supervisor.clock.slot
                run.run_until(lambda slot=slot: run.supervisor.clock.slot != slot, 4)
                run.pass_time(chance.choice([0, 0.01, 0.02]))
            else:
                run.pass_time(chance.uniform(0, 5))
            story.append(f"{run.seconds:.2f} s: {_strike(run, chance)}")
        _heal(run, chance)
        host, last = run.supervisor, run.supervisor.clock.slot
        host.clock.last_slot = last + 1
        recovered = run.run_until(
            lambda: (
                host.roster.present == run.fleet["boards"].keys()
                and host.clock.slot > last
                and host.view.settled
                and host.balance.is_up_to_date
            ),
            300,
        )
        assert recovered, f"sequence {seed} never recovered from {story}"
    return run.logged, story


def _fleet(chance, speed):
    fleet = farm(topology=chance.choice(["ring", "two_way_ring"]))
    boards = fleet["boards"]
    if fleet["topology"] != "ring":
        fleet["method"] = chance.choice(["dac", "admm"])
    boards["diesel"]["generator"]["min"] = chance.choice([0, 0, 1.5])
    boards["battery"]["storage"] |= chance.choice(
        [{}, {"self_discharge": 0.02}, {"use": [0, 0.5, 0, 0.2], "discharge_efficiency": 0.9}]
    )
    boards["battery"]["storage"]["backup"] = chance.choice([0, 0, 2.5])
    if speed == 1:
        fleet["horizon"]["slot_minutes"] = 4 / 60
        boards["diesel"]["generator"] |= {"ramp_up": 900, "ramp_down": 900}
    extra = chance.choice(["", "", "", "meters", "peak", "hybrid", "line", "lines", "lines"])
    if extra == "meters":
        fleet["demand"]["actual"] = {"load": [5, 6, 9.5, 4]}
        boards["roof"]["actual"] = {"available": [0.5, 1, 1.5, 0]}
    elif extra == "peak":
        boards["mains"] = {"grid": {"import_price": [3, 3.5, 5, 3], "peak_price": 2 * speed / 900}}
    elif extra == "hybrid":
        boards["battery"] |= {"solar": {"available": [0, 3, 2, 0]}, "injection": {"max": 2.5}}
    elif extra == "line":
        fleet["network"] = {"lines": {"cable": {"from": "town", "to": "barn", "max": 3}}}
        for name, board in boards.items():
            board["bus"] = "barn" if name in ("diesel", "battery", "roof") else "town"
    elif extra == "lines":
        ends = {"from": "town", "to": "barn", "max": 2}
        lines = {"cable": ends, "spare": ends | {"reactance": 2}, "spur": ends | {"to": "hut"}}
        fleet["network"] = {"lines": lines, "loads": {"hut": 0.5}}
        for name, board in boards.items():
            board["bus"] = "barn" if name in ("diesel", "battery", "roof") else "town"
    return fleet


def _switch_units(fleet, chance):
    """The diesel and the gas set start and stop, and a relay switches a pump."""
    boards, hours = fleet["boards"], fleet["horizon"]["slot_minutes"] / 60

    def rules():
        least = {key: hours * chance.randrange(4) for key in ("least_on", "least_off")}
        return least | {"start_cost": hours * chance.uniform(0, 1)}

    boards["diesel"]["generator"] |= {"min": 1.5, "on_off": rules() | {"running": True}}
    boards["diesel"]["generator"]["cost"]["constant"] = chance.uniform(0, 3)
    if chance.random() < 0.5:
        boards["gas"]["generator"] |= {"min": 1, "on_off": rules()}
    else:
        pump = {"value": [5, 5, 2, 2], "min": 1, "max": 1, "on_off": rules()}
        boards["pump"] = {"flexible_load": pump} | ({"bus": "town"} if "network" in fleet else {})


def _strike(run, chance):
    if not run.broker_is_up:
        run.restart_broker(chance)
        return "the broker returns"
    well = [name for name, board in run.boards.items() if board.is_well]
    dead = [name for name, board in run.boards.items() if board.is_dead]
    kinds = ["return"] * 2 * bool(dead) + ["freeze", "partition", "die", "reboot"] * (len(well) > 2)
    if run.host_is_up:
        kinds += ["kill host", "edit", "input", "knobs"] + ["kill broker"] * (
            len(well) == len(run.boards)
        )
        kinds += (
            ["outage"] * 2
            + ["switch"] * 5 * ("network" in run.fleet)
            + ["long absence"] * (chance.random() < 0.4)
        )
    else:
        kinds += ["restart host"] * 3
    kind = chance.choice([*kinds, "power cut"])
    if kind in ("outage", "switch", "long absence", "power cut"):
        return _strike_widely(run, chance, kind)
    name = chance.choice(dead if kind == "return" else well or list(run.boards))
    if kind in ("freeze", "partition"):
        milliseconds = chance.choice([chance.randrange(100, 9000), chance.randrange(9000, 20_000)])
        getattr(run.boards[name], kind)(milliseconds)
        return f"{kind} {name} for {milliseconds} ms"
    if kind in ("die", "reboot", "return"):
        run.boards[name].die()
        if kind != "die":
            run.plug_in(name)
        return f"{kind} {name}"
    if kind == "edit":
        what = _change(run.fleet, chance)
        run.edit()
        return f"edit {what}"
    if kind == "input":
        message = chance.choice(
            [
                {"stored": chance.uniform(0, 7)},
                {"load": chance.uniform(3, 9)},
                {"board": "roof", "available": chance.uniform(0, 2)},
            ]
        )
        send(run, message)
        return f"{ROOT}/input {message}"
    if kind == "knobs":
        knobs = replace(
            run.supervisor.problem.knobs,
            out=frozenset(chance.choice([[], [name]])),
            cloud=chance.choice([0, 0.7]),
        )
        run.supervisor.turn(knobs)
        return str(knobs)
    if kind == "restart host" and chance.random() < 0.3:
        kind += f" after an edit of {_change(run.fleet, chance)}"
        run.restart_host()
    else:
        getattr(run, kind.replace(" ", "_"))()
    return kind


def _strike_widely(run, chance, kind):
    if kind == "outage":
        # With no gas either, the diesel's ramp and the battery cannot always meet the load.
        limit = chance.choice([0, 0, 0, 12])
        for name in sorted(run.fleet["boards"].keys() & {"mains", "gas"}):
            key = "import_max" if "grid" in run.fleet["boards"][name] else "max"
            send(run, {"board": name, key: limit})
        return "the mains return" if limit else "the mains fail"
    if kind == "switch":
        lines = run.supervisor.problem.outside(run.supervisor.clock.slot, 1).network.lines
        line = chance.choice(list(lines))
        send(run, message := {"line": line, "open": not lines[line].open})
        return f"{ROOT}/input {message}"
    if kind == "power cut":
        seconds, persists = chance.uniform(1, 30), chance.random() < 0.5
        run.cut_power(seconds, persists)
        return (
            f"a power cut of {seconds:.1f} s, and the broker {'keeps' if persists else 'loses'} all"
        )
    seconds = chance.uniform(66, 90)  # longer than the boards' forecasts and their kept commits
    run.kill_host()
    run.pass_time(seconds)
    run.restart_host()
    return f"the host is away for {seconds:.1f} s"


def _change(fleet, chance):
    boards = fleet["boards"]
    what = chance.choice(["gas", "max", "ramp", "initial", "charge_max"])
    if what == "gas":
        if not boards.pop("gas", None):
            boards["gas"] = farm()["boards"]["gas"] | (
                {"bus": "town"} if "network" in fleet else {}
            )
    elif what == "max":
        boards["diesel"]["generator"]["max"] = chance.choice([2, 4, 8])
    elif what == "ramp":
        boards["diesel"]["generator"]["ramp_up"] *= chance.choice([0.5, 2])
    else:
        boards["battery"]["storage"][what] = chance.choice([1, 2, 4])
    return what


def _heal(run, chance):
    if not run.broker_is_up:
        run.restart_broker(chance)
    if not run.host_is_up:
        run.restart_host()
    run.supervisor.turn(replace(run.supervisor.problem.knobs, out=frozenset()))
    for name, board in list(run.boards.items()):
        if board.is_dead:
            run.plug_in(name)
