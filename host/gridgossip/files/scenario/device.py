"""The keys under `hardware` that connect a board to a bench: its driver and its sensors."""

from pathlib import Path

from gridgossip.errors import InputError
from gridgossip.files.scenario import hardware_schema
from gridgossip.files.scenario.document import Where
from gridgossip.files.scenario.findings import Findings
from gridgossip.model.device import WATTS, Device, Sensor
from gridgossip.model.scenario import Board
from gridgossip.model.user_file import UserFile

_NEEDS = {"available": "`solar`", "generation": "a source", "storage": "`storage`"}


def build_device(
    given: hardware_schema.Hardware, board: Board, power_unit: str, findings: Findings
) -> Device | None:
    where = ("boards", board.name, "hardware")
    sensors = tuple(
        Sensor(quantity, sensor.chip, sensor.address, sensor.shunt)
        for quantity, sensor in vars(given.sensors).items()
        if sensor
    )
    in_doubt = findings.in_doubt(*where)
    if given.i2c and not (sensors or in_doubt):
        fix = "add `sensors`, or remove it: a driver opens its own bus"
        findings.add((*where, "i2c"), "no sensor uses this bus", fix)
    if given.driver is None and not sensors:
        for key in sorted({"scale", "dead_band"} & given.model_fields_set) * (not in_doubt):
            fix = "add `driver` or `sensors`, or remove this key"
            findings.add((*where, key), "this board measures and drives nothing", fix)
        return None
    if sensors:
        _check_sensors(sensors, board, (*where, "sensors"), findings)
        _check_bus(given, board, where, findings)
    return Device(
        driver=_driver(given.driver, (*where, "driver"), findings) if given.driver else None,
        sensors=sensors,
        i2c=(given.i2c.sda, given.i2c.scl) if given.i2c else None,
        watt=given.scale / WATTS[power_unit],
        dead_band=given.dead_band,
    )


def _driver(name: str, where: Where, findings: Findings) -> UserFile | None:
    if not name.endswith(".py"):
        fix = "name a MicroPython file, such as bench.py; an INA219 or INA226 goes under `sensors`"
        findings.add(where, f"`{name[:70]}` is not a .py file", fix)
        return None
    folder = findings.path.parent if findings.path else Path()
    try:
        return UserFile.read(folder / name.replace("\\", "/"))
    except InputError as error:
        for problem in error.problems:
            if problem.line:
                findings.extend([problem])
            else:
                findings.add(where, f"{problem.file}: {problem.cause}", problem.fix)
        return None


def _check_sensors(
    sensors: tuple[Sensor, ...], board: Board, where: Where, findings: Findings
) -> None:
    taken: dict[int, str] = {}
    for sensor in sensors:
        here = (*where, sensor.quantity)
        if sensor.quantity not in board.measurable and not findings.in_doubt(*where[:2]):
            fix = f"move the sensor to a board with {_NEEDS[sensor.quantity]}"
            findings.add(here, f"this board has no {sensor.quantity} to measure", fix)
        first = taken.setdefault(sensor.address, sensor.quantity)
        if first != sensor.quantity and not findings.in_doubt(*where):
            fix = "bridge the chip's A0 or A1, and give its `address`, such as 0x41"
            findings.add(here, f"the sensor for {first} is already at {sensor.address:#x}", fix)


def _check_bus(
    given: hardware_schema.Hardware, board: Board, where: Where, findings: Findings
) -> None:
    hardware = board.hardware
    if not hardware:
        fix = "give the board's `kind`, or write what its meter reads under `actual`"
        findings.add((*where, "sensors"), "an emulated board has no I²C bus", fix)
        return
    if not given.i2c:
        if not findings.in_doubt(*where, "i2c"):
            fix = "add its pins beside `sensors`, as in `i2c: {sda: 4, scl: 5}`"
            findings.add((*where, "sensors"), "the sensors have no bus", fix)
        return
    sda, scl = given.i2c.sda, given.i2c.scl
    # An RP2 chip's pins are, in turn, SDA and SCL of its first controller and then of its second.
    if not hardware.is_esp32 and (sda % 2 or scl % 4 != sda % 4 + 1):
        cause = f"GPIO {sda} and {scl} are not SDA and SCL of one I²C controller"
        findings.add((*where, "i2c"), cause, "use an even pin and the next, such as 4 and 5")
