"""What the importers read from a case file: its units and its load, in MW and dollars."""

from dataclasses import dataclass
from math import inf

import numpy as np

from gridgossip.model.scenario import Series

Point = tuple[float, float]  # power, and money per hour
DIGITS = 12  # written to boards.yaml; more would only show binary rounding


def rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


@dataclass(frozen=True)
class Curve:
    """A convex cost: `points` if there are any, or else a polynomial with its constant first."""

    polynomial: tuple[float, ...] = ()
    points: tuple[Point, ...] = ()

    def at(self, power: float) -> float:
        if not self.points:
            return sum(term * power**degree for degree, term in enumerate(self.polynomial))
        powers, money = np.array(self.points).T
        slopes = np.diff(money) / np.diff(powers)
        return float(np.max(money[:-1] + slopes * (power - powers[:-1])))


def convex_curve(points: list[Point]) -> tuple[Curve, float]:
    """The highest convex curve on or under the points, and the most that it lies under one."""
    points = sorted((rounded(power), rounded(money)) for power, money in points)
    same_power = 1e-8 * max(1.0, *(abs(power) for power, _ in points))
    hull: list[Point] = []
    for point in points:
        if hull and point[0] - hull[-1][0] <= same_power:
            continue
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) > _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    curve = Curve(points=tuple(hull)) if len(hull) > 1 else Curve(polynomial=(hull[0][1],))
    return curve, max(money - curve.at(power) for power, money in points)


def _slope(left: Point, right: Point) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


@dataclass(frozen=True, eq=False)
class Unit:
    name: str
    min: float
    max: float
    cost: Curve
    ramp_up: float = inf  # per hour
    ramp_down: float = inf
    initial: float | None = None
    on: bool = True  # at the start of the case
    must_run: bool = False
    lowered_by: float = 0.0  # the most that its cost was lowered, to make it convex
    bus: str = ""
    remark: str = ""


@dataclass(frozen=True, eq=False)
class Renewable:
    name: str
    min: Series
    max: Series


@dataclass(frozen=True)
class Branch:
    name: str
    start: str
    end: str
    reactance: float  # per unit
    max: float
    phase_shift: float  # degrees
    open: bool = False


@dataclass(frozen=True)
class Wires:
    """A case's network. A shunt is a load that no load file scales."""

    branches: tuple[Branch, ...]
    loads: dict[str, float]
    shunts: dict[str, float]
    base_power: float | None


@dataclass(frozen=True, eq=False)
class Case:
    """Slots are hours. `notes` tells the user what was dropped or changed."""

    kind: str
    units: tuple[Unit, ...]
    renewables: tuple[Renewable, ...]
    demand: Series
    notes: tuple[str, ...]
    has_hours: bool  # of its own, which a load file cannot outlast
    wires: Wires | None = None


def some(names: list[str]) -> str:
    """Such as "7 (g1, g2, g3, g4, g5, ...)", for a note."""
    return f"{len(names)} ({', '.join(names[:5])}{', ...' * (len(names) > 5)})"
