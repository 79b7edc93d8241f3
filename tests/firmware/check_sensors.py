"""The sensors against registers that are set by hand. tests/pico has them on a real bus."""

import machine
from bench import raised

from gridgossip_agent.bench.ina_sensors import Sensors


class Bus:
    def __init__(self, registers):
        self.registers = registers
        self.is_down = False

    def readfrom_mem(self, address, register, count):
        if self.is_down or address != 0x40:
            raise OSError(5)
        return self.registers.get(register, 0).to_bytes(count, "big")

    def writeto_mem(self, address, register, data):
        self.registers[register] = int.from_bytes(data, "big")


def wired(chip, ohms, registers):
    bus = Bus(registers)
    machine.I2C = lambda controller, sda, scl, freq: bus
    return bus, Sensors({"sda": 4, "scl": 5, "chips": [["load", chip, 0x40, ohms]]})


def reads(sensors, watts):
    return abs(sensors.measure()["load"] - watts) < 1e-4


def test_the_datasheets_examples_with_both_signs():
    """Each has 10 A through 2 mΩ at 11.98 V."""
    for chip, registers, negative in (
        ("ina219", {1: 0x07D0, 2: 0x5D98 | 0b11}, 0xF830),
        ("ina226", {1: 0x1F40, 2: 0x2570, 0xFF: 0x2260}, 0xE0C0),
    ):
        _, sensors = wired(chip, 0.002, registers)
        assert reads(sensors, 119.8)
        registers[1] = negative
        assert reads(sensors, -119.8)
        assert 5 not in registers  # no calibration


def test_a_reset_chip_is_set_up_again_and_its_empty_registers_are_not_believed():
    bus, sensors = wired("ina219", 0.1, {1: 1000, 2: 1250 << 3})
    assert reads(sensors, 0.5)
    configuration = bus.registers[0]
    bus.registers = {0: 0x399F}
    assert reads(sensors, 0.5)
    bus.registers.update({1: 2000, 2: 1250 << 3})
    assert reads(sensors, 1)
    assert bus.registers[0] == configuration


def test_two_bad_readings_are_bridged_and_a_third_is_a_fault():
    bus, sensors = wired("ina219", 0.1, {1: 1000, 2: 1250 << 3})
    for _ in range(2):
        bus.is_down = False
        assert reads(sensors, 0.5)
        bus.is_down = True
        assert reads(sensors, 0.5) and reads(sensors, 0.5)
    assert "the INA219 for load at 0x40 does not answer" in raised(OSError, sensors.measure)


def test_a_current_at_the_end_of_the_range_is_no_reading():
    for shunt in (0x7D00, 0x8300):
        _, sensors = wired("ina219", 0.1, {1: shunt, 2: 1250 << 3})
        assert sensors.measure() == sensors.measure() == {}
        assert "beyond its range of 3.2 A" in raised(OSError, sensors.measure)


def test_a_current_with_no_voltage_is_a_missing_wire_and_not_0_watts():
    for shunt in (4000, 0x10000 - 4000):
        _, sensors = wired("ina226", 0.01, {1: shunt, 2: 3, 0xFF: 0x2260})
        assert sensors.measure() == sensors.measure() == {}
        assert "no voltage; join VBUS to IN-" in raised(OSError, sensors.measure)


def test_a_bench_that_is_switched_off_reads_0_watts_for_all_its_offset():
    for chip in ("ina219", "ina226"):
        _, sensors = wired(chip, 0.01, {1: 10, 2: 0, 0xFF: 0x2260})
        assert all(reads(sensors, 0) for _ in range(5))
