"""Home Assistant's MQTT discovery messages: one device per board, reading its state topic."""

import json

from gridgossip.model.names import topic_id
from gridgossip.model.scenario import Scenario
from gridgossip_agent import VERSION
from gridgossip_agent.protocol import topics


def discovery(scenario: Scenario) -> dict[str, bytes]:
    """Retained messages, by topic."""
    power = {"device_class": "power", "unit_of_measurement": scenario.power_unit}
    sensors = {
        "setpoint": {"name": "Setpoint", **power},
        "price": {
            "name": "Price",
            "unit_of_measurement": f"{scenario.currency}/{scenario.power_unit}h",
        },
        "soc": {"name": "State of charge", "device_class": "battery", "unit_of_measurement": "%"},
    }
    fleet, messages = topic_id(scenario.name), {}
    for name, board in scenario.boards.items():
        # Discovery ids allow only letters, digits, _ and -. In hex, no two names can collide.
        device = f"gridgossip_{scenario.name.encode().hex()}_{name.encode().hex()}"
        for key, sensor in sensors.items():
            if key != "soc" or board.storage:
                message = {
                    **sensor,
                    "unique_id": f"{device}_{key}",
                    "state_class": "measurement",
                    "state_topic": topics.board(fleet, topic_id(name), topics.STATE),
                    "value_template": f"{{{{ value_json.get('{key}') }}}}",
                    "availability_topic": topics.board(fleet, topic_id(name), topics.PRESENCE),
                    "origin": {"name": "GridGossip", "sw_version": VERSION},
                    "device": {
                        "identifiers": [device],
                        "name": f"{scenario.name} {name}",
                        "manufacturer": "GridGossip",
                        "sw_version": VERSION,
                    },
                }
                topic = f"homeassistant/sensor/{device}/{key}/config"
                messages[topic] = json.dumps(message).encode()
    return messages
