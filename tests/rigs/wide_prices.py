"""Seeded fleets whose prices span nine decades."""

import json

import numpy as np

from gridgossip.files.scenario import parse_scenario

KINDS = ("outage", "lost_load", "tiers", "scattered")


def wide_fleet(seed):
    """Seeds take the kinds in turn. A huge price is avoided in some, and paid in others."""
    rng = np.random.default_rng(seed)
    kind, slots = KINDS[seed % len(KINDS)], int(rng.integers(4, 13))
    unit = 10.0 ** rng.integers(-2, 3)  # of money

    def huge():
        return unit * 10 ** rng.uniform(2, 8.5)

    buy = unit * rng.uniform(0.1, 0.4, slots)
    start = rng.integers(slots - 1)
    cut = slice(start, start + rng.integers(1, 5))
    grid = {"import_max": 8, "export_price": 0.05 * unit, "export_max": int(rng.choice([0, 3]))}
    storage = {"max": rng.uniform(3, 10), "initial": rng.uniform(0, 3), "charge_efficiency": 0.95}
    storage |= {"charge_max": rng.uniform(1, 5), "discharge_max": rng.uniform(1.5, 5)}
    boards = {"mains": {"grid": grid}, "battery": {"storage": storage}}
    if rng.random() < 0.5:
        boards["roof"] = {"solar": {"available": rng.uniform(-2, 3, slots).clip(0).tolist()}}
    if rng.random() < 0.5:
        cost = {"linear": 0.3 * unit, "quadratic": 0.02 * unit}
        boards["diesel"] = {"generator": {"cost": cost, "max": 1.5, "ramp_up": 1, "ramp_down": 1}}
    if kind in ("outage", "tiers"):
        buy[cut] = huge()
    if kind == "lost_load":
        grid["import_max"] = [0 if cut.start <= k < cut.stop else 8 for k in range(slots)]
        boards["lost"] = {"generator": {"cost": {"linear": huge()}, "max": 8}}
    if kind == "tiers":
        boards["pump"] = {"flexible_load": {"value": huge(), "max": 1}}
    if kind == "scattered":
        buy = 10 ** rng.uniform(-3, 6, slots)
        grid["export_price"] = (buy * rng.uniform(0, 0.9, slots)).tolist()
        boards["spare"] = {"generator": {"cost": {"linear": 10 ** rng.uniform(-3, 6)}, "max": 2}}
    grid["import_price"] = buy.tolist()
    demand = {"load": rng.uniform(0.5, 3, slots).tolist()}
    fleet = {"name": f"{kind}_{seed}", "horizon": {"slots": slots}, "demand": demand}
    return parse_scenario(json.dumps(fleet | {"boards": boards}))
