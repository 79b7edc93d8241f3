"""Seeded fleets that turn on when a unit starts and stops: islands, and a house with a CHP."""

import json

import numpy as np

from gridgossip.files.scenario import parse_scenario

KINDS = ("cabin", "village", "gensets", "chp")
HORIZONS = [(24, 60), (48, 60), (48, 30)]  # slots, and minutes in each


def on_off_fleet(seed, **choices):
    return parse_scenario(json.dumps(on_off_document(seed, **choices)))


def on_off_document(seed, *, kind=None, horizon=None):
    """Seeds take the kinds in turn. In kW and EUR, from any hour of the day."""
    rng = np.random.default_rng(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    slots, minutes = horizon or HORIZONS[rng.integers(len(HORIZONS))]
    site = _Site(rng, (rng.integers(24) + np.arange(slots) * minutes / 60) % 24)
    return {
        "name": f"{kind}_{seed}",
        "horizon": {"slots": slots, "slot_minutes": minutes},
        "demand": {"load": site.load()},
        "boards": getattr(site, kind)(),
    }


def tight_fleet(seed, slots=6):
    """Two or three sets with no battery, and a load that is drawn from a plan that they can run."""
    rng = np.random.default_rng(seed)
    site, load = _Site(rng, np.arange(slots)), np.zeros(slots)
    boards = {"roof": {"solar": {"available": [0.3] * slots}}}
    for size in (8, 5, 3)[: 2 + seed % 2]:
        boards[f"set{size}"] = board = site.genset(size)
        unit = board["generator"]
        unit["cost"]["quadratic"] = rng.choice([0, 0.05 / size])
        unit |= {"ramp_up": 0.6 * size, "ramp_down": 0.6 * size} if rng.random() < 0.5 else {}
        running = np.repeat(rng.random(slots) < 0.6, 3)[:slots]
        load += size * running * rng.uniform(0.3, 0.6, slots)
    return parse_scenario(
        json.dumps({"demand": {"load": (load + 0.15).tolist()}, "boards": boards})
    )


class _Site:
    def __init__(self, rng, hour):
        self.rng, self.hour = rng, hour

    def cabin(self):
        return {"diesel": self.genset(14), "roof": self.roof(10), "battery": self.battery(26)}

    def village(self):
        units = {"big": self.genset(10), "small": self.genset(5)}
        return units | {"roof": self.roof(8), "battery": self.battery(14)}

    def gensets(self):
        units = {"big": self.genset(8), "middle": self.genset(5), "small": self.genset(3)}
        return units | {"roof": self.roof(4)}

    def chp(self):
        price = 0.2 + 0.08 * self.bump(8, 1.5) + 0.25 * self.bump(19, 1.5) - 0.08 * self.bump(13, 2)
        mains = {"grid": {"import_price": self.noisy(price, 0.05), "import_max": 7}}
        unit = self.genset(8, fuel=0.23)
        return {"mains": mains, "chp": unit, "roof": self.roof(5), "battery": self.battery(10)}

    def load(self):
        return self.noisy(3 + 2.7 * self.bump(8, 1.5) + 5.6 * self.bump(19, 1.8), 0.15)

    def genset(self, size, fuel=0.34):
        draw = self.rng.uniform
        cost = {"constant": size * fuel * draw(0.27, 0.36), "linear": fuel * draw(0.9, 1.1)}
        rules = {"start_cost": size * draw(0.06, 0.13), "least_off": 1}
        rules["least_on"] = int(self.rng.choice([1, 1, 2, 3]))
        return {"generator": {"min": 0.3 * size, "max": size, "cost": cost, "on_off": rules}}

    def roof(self, peak):
        sun = peak * np.maximum(np.sin((self.hour - 6) / 13 * np.pi), 0) * (self.hour < 19)
        return {"solar": {"available": (sun * self.rng.uniform(0.55, 1, len(sun))).tolist()}}

    def battery(self, size):
        level = size * self.rng.uniform(0.3, 0.8)
        limits = {"min": size / 10, "max": size, "initial": level, "final": level}
        rates = {"charge_max": 0.4 * size, "discharge_max": 0.4 * size}
        return {
            "storage": limits | rates | {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
        }

    def bump(self, middle, width):
        return np.exp(-0.5 * (((self.hour - middle + 12) % 24 - 12) / width) ** 2)

    def noisy(self, values, share):
        return (values * self.rng.uniform(1 - share, 1 + share, len(values))).round(3).tolist()
