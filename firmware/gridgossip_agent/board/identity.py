"""Who a board is and how it reaches the broker: the one file that differs between boards.

    {"version": 1, "fleet": ID, "name": ID, "link": "wifi" or "usb",
     "wifi": {"ssid": ..., "password": ...},
     "broker": {"servers": [[HOST, PORT], ...], "username": ..., "password": ...},
     "pins": {"led": ..., "generation": ..., "charge": ..., "button": ..., "knob": ...,
              "running": ..., "strip": ..., "strip_length": its number of LEDs},
     "driver": the module of the user's driver, if it has one}

A USB board needs neither "wifi" nor "broker": the bridge logs in for it. Any pin may be absent
or null. Unknown keys are ignored.
"""

import json

from gridgossip_agent.interfaces import SetupError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PATH = "/identity.json"
VERSION = 1


def load(path: str = PATH) -> "dict[str, Any]":
    try:
        with open(path) as file:
            fields = json.load(file)
    except OSError:
        raise SetupError(path + " is missing")
    except ValueError:
        raise SetupError(path + " is not JSON")
    return check(fields)


def check(fields: "Any") -> "dict[str, Any]":
    """`fields` if they are a usable identity. The error never quotes a value: it may be secret."""
    _need(isinstance(fields, dict) and fields.get("version") == VERSION, "version")
    for key in ("fleet", "name"):
        _need(_is_text(fields.get(key)), key)
    _need(fields.get("link") in ("wifi", "usb"), "link")
    _need(isinstance(fields.setdefault("pins", {}), dict), "pins")
    if fields["link"] == "wifi":
        wifi, broker = fields.get("wifi"), fields.get("broker")
        _need(isinstance(wifi, dict) and _is_text(wifi.get("ssid")), "wifi")
        _need(isinstance(broker, dict) and not broker.get("tls"), "broker")
        for secret in (wifi.get("password"), broker.get("username"), broker.get("password")):
            _need(secret is None or isinstance(secret, str), "user name or password")
        servers = broker.get("servers")
        _need(isinstance(servers, list) and servers and all(map(_is_server, servers)), "servers")
    return fields  # type: ignore[no-any-return]


def _is_text(value: object) -> bool:
    return isinstance(value, str) and value != ""


def _is_server(server: "Any") -> bool:
    pair = isinstance(server, (list, tuple)) and len(server) == 2
    return pair and _is_text(server[0]) and isinstance(server[1], int) and 0 < server[1] < 65536


def _need(holds: object, what: str) -> None:
    if not holds:
        raise SetupError("the identity has no usable " + what)
