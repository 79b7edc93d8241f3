"""Networks whose plans can be worked out by hand, as the contents of a boards.yaml."""


def _unit(bus, price, most):
    return {"bus": bus, "generator": {"cost": {"linear": price}, "max": most}}


def parallel(**b):
    """Cheap wind, two lines away from a town with a dear diesel. `b` changes the second line."""
    ends = {"from": "hill", "to": "town", "max": 5}
    return {
        "name": "farm",
        "horizon": {"slots": 4},
        "network": {
            "base_power": 100,
            "loads": {"town": [4, 6, 6, 4]},
            "lines": {"a": ends | {"reactance": 1}, "b": ends | {"reactance": 2} | b},
        },
        "boards": {"wind": _unit("hill", 0.05, 12), "diesel": _unit("town", 0.4, 8)},
    }


def islands(**loads):
    """The same, and an island beside it."""
    fleet = parallel()
    fleet["network"]["loads"] |= {"pier": 1} | loads
    fleet["network"]["lines"]["c"] = {"from": "isle", "to": "pier"}
    fleet["boards"]["gen2"] = _unit("isle", 0.5, 3)
    return fleet
