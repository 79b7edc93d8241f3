"""The wires between the boards, in the DC model: no losses, voltages or reactive power."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import inf

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from gridgossip.model.series import PerSlot, Series, spread
from gridgossip.wording import some_of

Table = NDArray[np.float64]  # a row for each bus or line, in the network's order
Ends = tuple[str, str]

_MOST_SHIFT_FACTOR = 1e6  # above 1 only beside a negative reactance


@dataclass(frozen=True, eq=False)
class Line:
    """It carries (the angle at `start` − that at `end`) / `reactance` + `forced`, up to ±`max`."""

    start: str
    end: str
    reactance: float = 1.0
    max: PerSlot = inf
    forced: float = 0.0  # by a phase shifter
    open: bool = False  # then it carries nothing, and ties no angles together


@dataclass(frozen=True, eq=False)
class Network:
    """The buses that closed lines join are an island, and no power passes between islands."""

    lines: Mapping[str, Line]
    demand_bus: str
    loads: Mapping[str, Series] = field(default_factory=dict)  # external, like the demand

    @cached_property
    def buses(self) -> dict[str, int]:
        """Each bus with its row, in the order of their names."""
        return _numbered(self._ends)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Lines by buses: 1 where a line starts and −1 where it ends."""
        return _incidence(self._ends)

    @cached_property
    def islands(self) -> list[list[str]]:
        """The buses of each, in the order of their first."""
        found: list[list[str]] = [[] for _ in range(self._island_numbers.max() + 1)]
        for bus, island in zip(self.buses, self._island_numbers, strict=True):
            found[island].append(bus)
        return found

    def island_of(self, bus: str | None) -> int:
        return int(self._island_numbers[self.buses[bus or ""]])

    def describe_island(self, island: int) -> str:
        return f"the island of {some_of(self.islands[island])}"

    @cached_property
    def membership(self) -> sparse.csr_array:
        """Islands by buses: 1 where the bus is on the island."""
        places = (self._island_numbers, np.arange(len(self.buses)))
        return sparse.csr_array((np.ones(len(self.buses)), places))

    @cached_property
    def switches(self) -> dict[str, bool]:
        """Whether each line is open."""
        return {name: line.open for name, line in self.lines.items()}

    def switched(self, switches: Mapping[str, bool]) -> Network:
        lines = {n: replace(k, open=switches.get(n, k.open)) for n, k in self.lines.items()}
        return replace(self, lines=lines)

    @property
    def loops(self) -> int:
        """With every line closed, as any may be during a run."""
        return len(self.lines) - len(self.buses) + len(pieces(self._ends))

    def is_in_a_loop(self, name: str) -> bool:
        """Whether it is closed, and other closed lines join its ends too."""
        without = self.switched({name: True})
        return not self.lines[name].open and len(without.islands) == len(self.islands)

    def limits(self, slots: int) -> Table:
        return np.array([spread(line.max, slots) for line in self.lines.values()])

    def flows(self, surplus: Table) -> Table:
        """Each line's flow, given what each bus sends in. An island shares any imbalance."""
        forced = np.array([[0.0 if k.open else k.forced] for k in self.lines.values()])
        angles = self._angles(surplus - self.incidence.T @ forced)
        return np.asarray(self._conductance @ angles + forced)

    def carried(self, surplus: Table) -> Table:
        """The flows where supply may not meet the load.

        An island that is short serves all that draw from it in proportion, and one with too much
        takes from all that send in proportion, so no line shows power that nobody gives or takes.
        """
        sent, drawn = np.maximum(surplus, 0), np.maximum(-surplus, 0)
        totals = np.array([self.membership @ sent, self.membership @ drawn])
        shares = (totals.min(axis=0) / np.where(totals > 0, totals, 1))[:, self._island_numbers]
        return self.flows(shares[0] * sent - shares[1] * drawn)

    def shift_factors(self, lines: Sequence[str] | None = None) -> Table:
        """Lines by buses: the flow that a unit sent in at a bus adds. Each row sums to 0."""
        row = {name: number for number, name in enumerate(self.lines)}
        picked = self._conductance[[row[name] for name in (row if lines is None else lines)]]
        return self._angles(picked.T.toarray()).T

    def has_flows(self) -> bool:
        """False if a negative reactance cancels the rest of a loop, which leaves them undefined."""
        negative = [name for name, line in self.lines.items() if line.reactance < 0]
        try:
            return not negative or np.abs(self.shift_factors(negative)).max() < _MOST_SHIFT_FACTOR
        except RuntimeError:  # SuperLU's word for a singular matrix
            return False

    def series(self, slots: int) -> dict[str, Series]:
        """What can change from slot to slot, by `bus_load`, `line_limit` and `line_switch`."""
        series = {bus_load(bus): spread(self.loads.get(bus, 0.0), slots) for bus in self.buses}
        for name, line in self.lines.items():
            series[line_limit(name)] = spread(line.max, slots)
            series[line_switch(name)] = spread(line.open, slots)
        return series

    def with_series(self, series: Mapping[str, Series]) -> Network:
        """The inverse of `series`. A plan has one set of open lines, so the latest counts."""
        lines = {
            name: replace(k, max=series[line_limit(name)], open=bool(series[line_switch(name)][-1]))
            for name, k in self.lines.items()
        }
        return replace(self, lines=lines, loads={b: series[bus_load(b)] for b in self.buses})

    @cached_property
    def _ends(self) -> tuple[Ends, ...]:
        return tuple((line.start, line.end) for line in self.lines.values())

    @cached_property
    def _reactances(self) -> tuple[float, ...]:
        return tuple(inf if line.open else line.reactance for line in self.lines.values())

    @cached_property
    def _island_numbers(self) -> NDArray[np.intp]:
        return _groups(self.incidence[np.flatnonzero(np.isfinite(self._reactances))])

    @cached_property
    def _conductance(self) -> sparse.csr_array:
        return sparse.csr_array(self.incidence / np.array(self._reactances)[:, None])

    def _angles(self, surplus: Table) -> Table:
        angles = np.zeros_like(surplus)
        if len(self.islands) < len(self.buses):
            free, factors = _factorized(self._ends, self._reactances)
            angles[free] = factors.solve(self._centred(surplus)[free])
        return self._centred(angles)

    def _centred(self, table: Table) -> Table:
        """Less the mean over each island's buses."""
        means = self.membership @ table / np.bincount(self._island_numbers)[:, None]
        return np.asarray(table - means[self._island_numbers])


def bus_load(bus: str) -> str:
    return f"load at bus {bus}"


def line_limit(line: str) -> str:
    return f"max of line {line}"


def line_switch(line: str) -> str:
    return f"switch of line {line}"


def blocked_loop(line: str) -> str:
    """A warning, to be ended with how to open the line."""
    return (
        f"A `max` of 0 holds both ends of {line} at one angle, which holds back the other lines of "
        "its loop too. To take it out of service"
    )


def pieces(ends: Sequence[Ends]) -> list[list[str]]:
    """The groups of buses that these lines join, largest first."""
    group = _groups(_incidence(ends))
    found: list[list[str]] = [[] for _ in range(group.max() + 1)]
    for bus, row in _numbered(ends).items():
        found[group[row]].append(bus)
    return sorted(found, key=len, reverse=True)


def _groups(incidence: sparse.csr_array) -> NDArray[np.intp]:
    """For each bus, the number of the group that these lines join it to."""
    joined = abs(incidence).T @ abs(incidence)
    return np.asarray(csgraph.connected_components(joined, directed=False)[1], dtype=np.intp)


def _numbered(ends: Iterable[Ends]) -> dict[str, int]:
    buses = sorted({bus for pair in ends for bus in pair}, key=_by_number)
    return {bus: row for row, bus in enumerate(buses)}


def _by_number(name: str) -> tuple[str, str]:
    """Sorts bus 2 before bus 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name), name


def _incidence(ends: Sequence[Ends]) -> sparse.csr_array:
    buses = _numbered(ends)
    places = (np.arange(len(ends)).repeat(2), [buses[bus] for pair in ends for bus in pair])
    return sparse.csr_array((np.tile([1.0, -1.0], len(ends)), places))


@lru_cache(maxsize=4)  # every window of a rolling run is a new `Network` on the same wires
def _factorized(
    ends: tuple[Ends, ...], reactances: tuple[float, ...]
) -> tuple[NDArray[np.intp], linalg.SuperLU]:
    """The buses but each island's first, whose angle is held at 0, and their susceptance matrix."""
    incidence = _incidence(ends)
    groups = _groups(incidence[np.flatnonzero(np.isfinite(reactances))])
    free = np.delete(np.arange(len(groups)), np.unique(groups, return_index=True)[1])
    incidence = incidence[:, free]
    return free, linalg.splu((incidence.T @ (incidence / np.array(reactances)[:, None])).tocsc())
