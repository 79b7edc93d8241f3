"""A `hardware` section, held against what its kind of board can do."""

from gridgossip.files.scenario import schema
from gridgossip.files.scenario.document import Where
from gridgossip.files.scenario.findings import Findings
from gridgossip.model.chips import CHIPS, boot_risks, pin_problems
from gridgossip.model.hardware import I2C_ROLES, Hardware, Pins


def build_hardware(board: schema.Board, where: Where, findings: Findings) -> Hardware | None:
    """`where` is the board's place."""
    given = board.hardware
    if given.kind == "none":
        return None
    here = (*where, "hardware")
    radio = CHIPS[given.kind].radio
    link = given.link or ("wifi" if radio else "usb")
    i2c = (given.i2c.sda, given.i2c.scl) if given.i2c else None
    hardware = Hardware(given.kind, link, given.port, Pins(**vars(given.pins)), i2c)
    if link == "wifi" and not radio:
        fix = f"write `link: usb`, or `kind: {given.kind}_w` if it has one"
        findings.add((*here, "link"), f"a {given.kind} has no radio", fix)

    def place(role: str) -> Where:
        return (*here, "i2c" if role in I2C_ROLES else "pins", role)

    for role, problem in pin_problems(hardware):
        findings.add(place(role), problem.cause, problem.fix)
    for role, risk in boot_risks(hardware):
        findings.note(place(role), risk)
    has_length = "strip_length" in given.pins.model_fields_set
    if has_length and given.pins.strip is None and not findings.in_doubt(*here, "pins"):
        fix = "add `strip` with the GPIO number of its data wire, or remove this key"
        findings.add((*here, "pins", "strip_length"), "this board has no strip", fix)
    unit = board.generator or board.flexible_load
    may_switch = (unit and unit.on_off) or findings.in_doubt(*where)
    if given.pins.running is not None and not may_switch:
        fix = "add `on_off: {}` to its `generator` or `flexible_load`, or remove this pin"
        findings.add((*here, "pins", "running"), "nothing on this board starts and stops", fix)
    dims_sun = given.pins.knob_controls == "sun"
    if dims_sun and not board.solar and not findings.in_doubt(*where, "solar"):
        fix = "write `knob_controls: load`, or move the knob to a board with `solar`"
        findings.add((*here, "pins", "knob_controls"), "this board has no sun to dim", fix)
    return hardware
