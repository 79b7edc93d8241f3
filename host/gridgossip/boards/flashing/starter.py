"""The boards.yaml that `init` writes: a small microgrid, with the boards found in its roles."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import chain, count
from string import Template

from gridgossip.boards.flashing.discovery import Found
from gridgossip.boards.flashing.facts import ESP32_SERIES, Facts
from gridgossip.model.pinouts import PINOUTS

ROLES = ("mains", "roof", "battery", "diesel")  # as in starter.yaml; further boards are houses

SECRETS_FORM = """\
# Keep this file out of version control. Remove the # from both lines and fill them in.
version: 1
# wifi_ssid: 'the name of a 2.4 GHz network'
# wifi_password: 'its password'
"""
_HOUSE = """\
  {name}:
{hardware}
    flexible_load: {{value: 0.2, max: 0.5}}   # a water heater, on while power costs less than 0.2
"""
_KIT = ("led", "strip", "button", "knob")  # the parts that docs/hardware.md recommends
_KIT_PINS = ", ".join(f"{role}: {PINOUTS['pico'].suggested[role]}" for role in _KIT)
_EMULATED = f"    # hardware: {{kind: pico, pins: {{{_KIT_PINS}}}}}"


@dataclass(frozen=True)
class RealBoard:
    address: str
    facts: Facts


def assign_roles(found: Sequence[Found]) -> dict[str, RealBoard]:
    usable = [RealBoard(f.address, f.facts) for f in found if f.facts and f.facts.kind]
    names = chain(ROLES, (f"house{number}" for number in count(1)))
    return dict(zip(names, usable, strict=False))


def starter_text(real: Mapping[str, RealBoard]) -> str:
    template = Template(files(__package__).joinpath("starter.yaml").read_text(encoding="utf-8"))
    sections = {name: _hardware(board) for name, board in real.items()}
    houses = [
        _HOUSE.format(name=n, hardware=text) for n, text in sections.items() if n not in ROLES
    ]
    return template.substitute(dict.fromkeys(ROLES, _EMULATED) | sections) + "".join(houses)


def _hardware(board: RealBoard) -> str:
    facts = board.facts
    link = "wifi   # or usb, through this computer" if facts.wifi else "usb"
    lines = ["hardware:", f"  kind: {facts.kind}", f"  port: {json.dumps(board.address)}"]
    lines.append(f"  link: {link}")
    assert facts.kind
    # `running` is left out, since no unit of this fleet is switched on and off.
    pins = {role: pin for role, pin in PINOUTS[facts.kind].suggested.items() if role != "running"}
    # Only a Pico's own LED is turned on: an input with nothing wired to it reads noise.
    if facts.machine.startswith("Raspberry Pi Pico"):
        lines += ["  pins:", f"    led: {pins.pop('led')}"]
        lines += [f"    # {role}: {pin}" for role, pin in pins.items()]
    elif facts.chip == "ESP32" or ESP32_SERIES.match(facts.chip):  # these agree on no LED
        wiring = ", ".join(f"{role}: {pin}" for role, pin in pins.items())
        lines.append(f"  # pins: {{{wiring}}}")
    return "\n".join(f"    {line}" for line in lines)
