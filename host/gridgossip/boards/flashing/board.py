"""Flash one board of a fleet."""

import json
from dataclasses import dataclass, replace

from gridgossip.boards.flashing.bundle import Firmware
from gridgossip.boards.flashing.facts import Facts, ask
from gridgossip.boards.flashing.install import Changes, Progress, install
from gridgossip.boards.flashing.raw_repl import RawRepl
from gridgossip.boards.serial_ports import BoardError
from gridgossip.broker import flash_login
from gridgossip.broker.secrets import wifi_credentials
from gridgossip.model.chips import boot_risks, pin_problems
from gridgossip.model.hardware import PIN_ROLES, Hardware
from gridgossip.model.names import topic_id
from gridgossip.model.scenario import Scenario
from gridgossip_agent.board.identity import VERSION, check


@dataclass(frozen=True)
class Flashed:
    before: Facts
    changes: Changes
    as_source: bool
    risks: list[str]  # that the file does not show, since it names the chip only by its family


def public_identity(scenario: Scenario, name: str, hardware: Hardware) -> dict[str, object]:
    """The part of a board's identity that holds no secret."""
    device = scenario.boards[name].device
    driver = {"driver": device.driver.module} if device and device.driver else {}
    pins = {role: getattr(hardware.pins, role) for role in PIN_ROLES}
    if hardware.pins.strip is not None:
        pins["strip_length"] = hardware.pins.strip_length
    return driver | {
        "version": VERSION,
        "fleet": topic_id(scenario.name),
        "name": topic_id(name),
        "link": hardware.link,
        "pins": pins,
    }


def identity_of(scenario: Scenario, name: str, hardware: Hardware, broker: str | None) -> bytes:
    """The board's identity.json."""
    fields = public_identity(scenario, name, hardware)
    if hardware.link == "wifi":
        login = flash_login(scenario, name, broker)
        ssid, password = wifi_credentials(scenario)
        fields["wifi"] = {"ssid": ssid, "password": password}
        fields["broker"] = {
            "servers": list(login.servers),
            "username": login.username,
            "password": login.password,
        }
    # As UTF-8, because MicroPython's JSON reader does not join escaped surrogate pairs.
    return json.dumps(check(fields), ensure_ascii=False).encode()


def flash_board(
    hardware: Hardware, port: str, identity: bytes, firmware: Firmware, progress: Progress
) -> Flashed:
    """Install the agent and restart the board. Raises BoardError."""
    with RawRepl(port) as repl:
        repl.hold_watchdog()
        facts = ask(repl)
        check_kind(hardware, port, facts)
        check_pins(hardware, repl, facts)
        files = firmware.bundle(identity, facts.bytecode)
        changes = install(repl, files, facts.manifest, progress)
    real = replace(hardware, kind=facts.kind or hardware.kind)
    risks = [f"`{role}`: {risk}" for role, risk in boot_risks(real) if real != hardware]
    return Flashed(facts, changes, facts.bytecode != firmware.bytecode, risks)


def check_kind(hardware: Hardware, port: str, facts: Facts) -> None:
    """Another kind of board is most likely another board. `esp32` stands for its whole family."""
    if hardware.kind in (facts.kind, "esp32" if facts.chip.startswith("ESP32") else None):
        return
    if facts.kind is None:
        fix = "use an ESP32 or a Raspberry Pi Pico, or correct `port`"
    elif hardware.kind == f"{facts.kind}_w":
        fix = f"install MicroPython's build for the W, or write `kind: {facts.kind}`"
    else:
        fix = f"correct `port`, or write `kind: {facts.kind}`"
    raise BoardError(f"the file says {hardware.kind}, but {port} is a {facts.machine}", fix)


def check_pins(hardware: Hardware, repl: RawRepl, facts: Facts) -> None:
    """Pins were checked against the kind in the file, and on another chip they could do harm."""
    board = f"{repl.port} is a {facts.machine}"
    for role, problem in pin_problems(replace(hardware, kind=facts.kind or hardware.kind)):
        cause = f"{board}, so `{role}` cannot be used: {problem.cause}"
        raise BoardError(cause, f"write `kind: {facts.kind}`, and {problem.fix}")
    # A build for a module with PSRAM lacks pins that its chip has.
    for role, pin in hardware.wired.items():
        if not repl.call("has_pin", pin):
            fix = f"give `{role}` a free pin from the board's pinout"
            raise BoardError(f"{board}, whose MicroPython has no pin {pin}", fix)
