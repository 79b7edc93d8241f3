"""INA219 and INA226 power sensors on I²C, after Texas Instruments' SBOS448 and SBOS547.

Power is worked out here from the shunt and bus voltages. The chips' own current and power need a
calibration, which can overflow its register and is lost whenever a sharp load resets the chip.
"""

import struct
import sys

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip_agent.protocol.config import SensorsSpec

_CONFIGURATION, _SHUNT, _BUS, _DIE = 0x00, 0x01, 0x02, 0xFF
_INA226_DIE = 0x226
# Per chip: its configuration, the shunt's volts per count and full scale, and the bus register's
# unused low bits and volts per count. Both convert for ever on their widest range, and average
# over about 140 ms, which smooths PWM.
_CHIPS = {
    "ina219": (0x3FFF, 10e-6, 32000, 3, 4e-3),
    "ina226": (0x4727, 2.5e-6, 32767, 0, 1.25e-3),
}
_NO_VOLTS = 0.05
_SOME_CURRENT = 40  # counts of the shunt: four times the worst offset of either chip
_STRIKES = 3  # bad readings in a row that make a fault


class Sensors:
    """Every failure is an OSError whose text is for the user."""

    def __init__(self, spec: "SensorsSpec") -> None:
        sda, scl = spec["sda"], spec["scl"]
        controller = sda >> 1 & 1 if sys.platform == "rp2" else 0
        try:
            bus = machine.I2C(controller, sda=machine.Pin(sda), scl=machine.Pin(scl), freq=100000)
        except ValueError:
            raise OSError(f"GPIO {sda} and {scl} cannot be I2C on this board")
        self._chips = {chip[0]: _Chip(bus, *chip) for chip in spec["chips"]}

    def measure(self) -> "dict[str, float]":
        """Watts, from those that have had a good reading."""
        readings = {key: chip.watts() for key, chip in self._chips.items()}
        return {key: watts for key, watts in readings.items() if watts is not None}


class _Chip:
    def __init__(self, bus: "machine.I2C", key: str, kind: str, address: int, ohms: float) -> None:
        self._bus = bus
        self._kind = kind
        self._address = address
        self._ohms = ohms
        self._name = f"the {kind.upper()} for {key} at 0x{address:02x} "
        self._is_set_up = False
        self._last: float | None = None
        self._strikes = 0

    def watts(self) -> "float | None":
        """Positive for a current from IN+ to IN-. The last good reading bridges a glitch."""
        try:
            problem = self._convert()
        except OSError:
            problem = "does not answer; check its wires, supply and `address`"
        self._strikes = self._strikes + 1 if problem else 0
        if self._strikes >= _STRIKES:
            raise OSError(self._name + problem)
        return self._last

    def _convert(self) -> str:
        """Take a reading, or say what is wrong."""
        configuration, shunt_step, full_scale, unused_bits, bus_step = _CHIPS[self._kind]
        if not self._is_set_up:
            # An INA219 has no such register. An INA226 in its place fails the check further down.
            if self._kind == "ina226" and self._read(_DIE) >> 4 != _INA226_DIE:
                return "is another kind of chip; correct `chip` or `address`"
            self._bus.writeto_mem(self._address, _CONFIGURATION, struct.pack(">H", configuration))
        shunt = self._read(_SHUNT, ">h")
        volts = (self._read(_BUS) >> unused_bits) * bus_step
        # Last, since a reset at any time before it spoils the two values above.
        self._is_set_up = self._read(_CONFIGURATION) == configuration
        if not self._is_set_up:
            return "does not keep its settings; check its supply and `chip`"
        if abs(shunt) >= full_scale:
            amperes = full_scale * shunt_step / self._ohms
            return f"is beyond its range of {amperes:.3g} A; use a smaller shunt"
        if volts < _NO_VOLTS and abs(shunt) > _SOME_CURRENT:
            wire = "join VBUS to IN-" if self._kind == "ina226" else "put it in the positive wire"
            return f"reads a current but no voltage; {wire}, and share the bench's ground"
        self._last = volts * shunt * shunt_step / self._ohms
        return ""

    def _read(self, register: int, form: str = ">H") -> int:
        return int(struct.unpack(form, self._bus.readfrom_mem(self._address, register, 2))[0])
