"""The checks of one board, in an order in which each can rely on those before it."""

import ast
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from importlib.resources import files
from statistics import median
from typing import Any, Literal

from gridgossip.boards.bridge import SerialBridge
from gridgossip.boards.flashing import board as flashing
from gridgossip.boards.flashing.bundle import IDENTITY, MANIFEST, Firmware, digest
from gridgossip.boards.flashing.facts import ask
from gridgossip.boards.flashing.install import digests
from gridgossip.boards.flashing.raw_repl import ANSWER_SECONDS, RawRepl
from gridgossip.boards.flashing.targets import Target
from gridgossip.boards.serial_ports import BoardError
from gridgossip.broker import BrokerError, FleetBroker
from gridgossip.fleet.incoming.reports import Health
from gridgossip.fleet.outgoing.provision import Provisioner
from gridgossip.runs.doctor import trial
from gridgossip.runs.live import capacity
from gridgossip_agent import VERSION

SLOWEST_ROUND_MS = 2000  # a quarter of what the watchdog and the neighbours allow
SLOWEST_TRIP_MS = 1000
WEAKEST_SIGNAL_DBM = -80
LARGEST_ERROR = 1e-3
_ANSWER_MARK = "doctor: "


@dataclass(frozen=True)
class Check:
    check: str
    status: Literal["pass", "fail", "skipped"]
    found: str
    fix: str | None = None


def examine(
    target: Target, provisioner: Provisioner, firmware: Firmware, broker: FleetBroker | BrokerError
) -> Iterator[Check]:
    """Every check, as it ends. One that needs another is skipped if that has not passed."""
    patient = _Patient(target, provisioner, firmware, broker)
    on_wifi = target.hardware.link == "wifi"
    checks: list[tuple[str, Callable[[], str], str | None]] = [
        ("board", patient.board, None),
        ("agent", patient.agent, "board"),
        ("pins", patient.pins, "agent"),
        ("heap", patient.heap, "agent"),
        ("round", patient.round, "heap"),
        ("solve", patient.solve, "agent"),
    ]
    if on_wifi:
        checks += [("wifi", patient.wifi, "agent"), ("signal", patient.signal, "wifi")]
    checks.append(("broker", patient.broker, "wifi" if on_wifi else "agent"))
    passed: set[str | None] = {None}
    with patient.closing:
        for name, check, needs in checks:
            if needs not in passed:
                yield Check(name, "skipped", f"needs {needs}")
                continue
            try:
                found = check()
            except BoardError as error:
                yield Check(name, "fail", error.problem.cause, error.problem.fix)
            else:
                passed.add(name)
                yield Check(name, "pass", found)


class _Patient:
    """Each check returns what it found, or raises BoardError."""

    def __init__(
        self,
        target: Target,
        provisioner: Provisioner,
        firmware: Firmware,
        broker: FleetBroker | BrokerError,
    ) -> None:
        self._target = target
        self._provisioner = provisioner
        self._firmware = firmware
        self._broker = broker
        self._reflash = f"run `gridgossip flash {target.name}`"
        self.closing = ExitStack()

    def board(self) -> str:
        self._repl = self.closing.enter_context(RawRepl(self._target.port))
        self._facts = facts = ask(self._repl)
        flashing.check_kind(self._target.hardware, self._target.port, facts)
        return f"{facts.machine}, MicroPython {facts.release}"

    def agent(self) -> str:
        facts, target = self._facts, self._target
        if not facts.manifest.agent:
            raise BoardError("none is installed", self._reflash)
        bundle = self._firmware.bundle(b"", facts.bytecode)
        code = [path for path in bundle if path not in (IDENTITY, MANIFEST)]
        there = digests(self._repl, code)
        if stale := [path for path in code if there.get(path) != digest(bundle[path])]:
            cause = f"it is not this computer's agent: {len(stale)} of {len(code)} files differ"
            raise BoardError(cause, self._reflash)
        wanted = flashing.public_identity(self._provisioner.scenario, target.name, target.hardware)
        has = self._repl.call("read_fields", IDENTITY, list(wanted))
        if has and has["name"] != wanted["name"]:
            cause = f"it was flashed as {facts.name} of {facts.fleet}"
            raise BoardError(cause, f"correct `port`, or {self._reflash}")
        if changed := [key for key in wanted if has.get(key) != wanted[key]]:
            cause = f"it differs from the file in its {' and '.join(changed)}"
            raise BoardError(cause, self._reflash)
        self._repl.load(files(__package__).joinpath("on_board.py").read_bytes())
        return f"{VERSION}, as {facts.name} of {facts.fleet}"

    def pins(self) -> str:
        hardware = self._target.hardware
        flashing.check_pins(hardware, self._repl, self._facts)
        found = self._repl.call("read_pins")
        if "error" in found:
            raise BoardError(found["error"], f"choose another pin, and {self._reflash}")
        if found["pressed"]:
            fix = "let go of it; a four-legged button that is turned by 90° is always closed"
            raise BoardError(f"the button on GPIO {hardware.pins.button} reads as pressed", fix)
        wired = ", ".join(f"{role} {pin}" for role, pin in hardware.pins.by_role.items())
        if found["knob"] is not None:
            wired += f" (turned to {found['knob']:.0%})"
        return wired or "none wired"

    def heap(self) -> str:
        name = self._target.name
        free, max_payload = self._repl.call("heap_at_boot")
        health = Health(heap_at_boot=free, max_payload=max_payload)
        if problem := capacity.too_large(self._provisioner, name, health):
            raise BoardError(problem.cause, problem.fix)
        slots = capacity.advised_horizon(self._provisioner, name, health)
        return f"{free // 1000} kB free; room for {slots} slots"

    def round(self) -> str:
        scenario, settings = self._provisioner.scenario, self._provisioner.settings
        health = trial.time_rounds(self._repl, scenario, settings, self._target.name)
        fix = "use fewer, longer slots, or emulate this board"
        if health.round_ms is None:
            raise BoardError(health.note or "it did no round", fix)
        found = f"{health.round_ms:.0f} ms for {scenario.slots} slots"
        if health.round_ms > SLOWEST_ROUND_MS:
            raise BoardError(found, fix)
        return found

    def solve(self) -> str:
        error = trial.solving_error(self._repl)
        if not error <= LARGEST_ERROR:
            fix = "install an official MicroPython; if it stays, report it with `doctor --json`"
            raise BoardError(f"its plan for a small fleet is off by {error:.1e}", fix)
        return f"a small fleet's optimum, within {error:.0e}"

    def wifi(self) -> str:
        self._reached = self._repl.call("reach_broker")
        if fault := self._reached["wifi_fault"]:
            fix = f"check wifi_ssid and wifi_password in secrets.yaml, and {self._reflash}"
            if fault.startswith("its security"):
                fix = f"use another network, or write `link: usb`, and {self._reflash}"
            raise BoardError(fault, fix)
        return "joined"

    def signal(self) -> str:
        found = f"{self._reached['rssi']} dBm"
        if self._reached["rssi"] < WEAKEST_SIGNAL_DBM:
            raise BoardError(found, "move it nearer to the access point, and away from metal")
        return found

    def broker(self) -> str:
        on_wifi = self._target.hardware.link == "wifi"
        if isinstance(self._broker, BrokerError) and not (on_wifi and self._reached["trips_ms"]):
            raise BoardError(self._broker.problems[0].cause, self._broker.problems[0].fix)
        reached = self._reached if on_wifi else self._reach_through_bridge()
        if not reached["trips_ms"]:
            faults = "; ".join(dict.fromkeys(reached["broker_faults"]))
            if not on_wifi:
                fix = "check --broker, and its accounts in secrets.yaml"
            elif "user name or password" in faults:
                fix = f"its account is not this broker's: with this secrets.yaml, {self._reflash}"
            else:
                fix = (
                    "give `doctor` the --broker or --listen of your runs, and let its port through"
                    f" the firewall; if its address has changed, {self._reflash}"
                )
            raise BoardError(faults, fix)
        trip_ms = median(reached["trips_ms"])
        found = f"{trip_ms:.0f} ms there and back"
        if trip_ms > SLOWEST_TRIP_MS:
            raise BoardError(found, "use a nearer broker, or a quieter network")
        return found

    def _reach_through_bridge(self) -> Any:
        """The tunnel takes over the console, so the answer comes as one of its lines."""
        assert isinstance(self._broker, FleetBroker)
        name, port = self._target.name, self._target.port
        bridge = SerialBridge(name, port, self._broker.board_login(name))
        deadline = time.monotonic() + ANSWER_SECONDS

        def answers() -> list[str]:
            return [text for text in bridge.console if text.startswith(_ANSWER_MARK)]

        line = self._repl.hand_over(f"print({_ANSWER_MARK!r} + repr(reach_broker()))")
        with suppress(OSError):  # it was unplugged
            bridge.serve(line, until=lambda: bool(answers()) or time.monotonic() > deadline)
        if not answers():
            raise BoardError(f"no answer came through {port}", "change the cable, and try again")
        return ast.literal_eval(answers()[0].removeprefix(_ANSWER_MARK))
