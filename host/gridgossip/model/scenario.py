"""A dispatch problem, in the units of its `boards.yaml`.

A limit that is absent is infinite.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import inf
from pathlib import Path
from typing import Literal

import numpy as np

from gridgossip.model.by_clock import ByClock
from gridgossip.model.device import QUANTITIES, Device
from gridgossip.model.hardware import Hardware
from gridgossip.model.network import Network, Table
from gridgossip.model.on_off import OnOff
from gridgossip.model.series import PerSlot, spread
from gridgossip.model.series import Series as Series
from gridgossip.model.settings import Method
from gridgossip.model.storage import STORAGE_SERIES
from gridgossip.model.storage import Storage as Storage
from gridgossip.model.user_file import UserFile

# A board's name and one of its series, such as ("roof", "available"). See `Board.series`.
# With no board, it is the demand or one of `Network.series`.
SeriesKey = tuple[str | None, str]
DEMAND: SeriesKey = (None, "load")
INJECTION_SERIES = ("injection_min", "injection_max")


@dataclass(frozen=True, eq=False)
class Kink:
    """Above `power`, the marginal cost is higher by `step`."""

    power: float
    step: Series


@dataclass(frozen=True, eq=False)
class Cost:
    """Money per hour: a polynomial plus convex kinks. `higher` starts at the cubic term."""

    constant: Series
    linear: Series
    quadratic: Series
    higher: tuple[float, ...] = ()
    kinks: tuple[Kink, ...] = ()

    def rate(self, power: Series) -> Series:
        total = self.constant + power * (self.linear + power * self.quadratic)
        for degree, coefficient in enumerate(self.higher, 3):
            total = total + coefficient * power**degree
        for kink in self.kinks:
            total = total + kink.step * np.maximum(power - kink.power, 0)
        return total

    def marginal(self, power: Series) -> Series:
        """The slope of `rate`, taken from below at a kink."""
        total = self.linear + 2 * self.quadratic * power
        for degree, coefficient in enumerate(self.higher, 3):
            total = total + degree * coefficient * power ** (degree - 1)
        for kink in self.kinks:
            total = total + kink.step * (power > kink.power)
        return total


@dataclass(frozen=True, eq=False)
class Generator:
    """The paper's unit. Ramps are power per hour; `initial` is the output before slot 1."""

    cost: Cost
    min: Series
    max: Series
    ramp_up: float = inf
    ramp_down: float = inf
    initial: float | None = None
    peak_price: float = 0.0  # see `Grid`
    peak_paid: float = 0.0
    on_off: OnOff | None = None  # with it, `min` and `cost.constant` hold only while it runs

    def as_generator(self) -> Generator:
        return self

    def leaps(self, hours: float) -> tuple[Series, Series]:
        """The most that an on/off unit can give in its first slot, and in its last."""
        stop_min = np.append(self.min[0], self.min[:-1])  # by the slot in which it is off
        start, stop = self.ramp_up * hours, self.ramp_down * hours
        return np.maximum(self.min, start), np.maximum(stop_min, stop)

    @property
    def full(self) -> Series:
        """The end of its range that is further from 0."""
        return np.where(self.max > -self.min, self.max, self.min)

    def relaxed(self) -> Generator:
        """As if it could run for a part of a slot: from 0, with `constant` paid pro rata."""
        if not self.on_off:
            return self
        zero, full = np.zeros_like(self.min), self.full
        share = np.divide(self.cost.constant, full, out=zero.copy(), where=full != 0)
        cost = replace(self.cost, constant=zero, linear=self.cost.linear + share)
        low, high = np.minimum(self.min, 0), np.maximum(self.max, 0)
        return replace(self, cost=cost, min=low, max=high, on_off=None)


@dataclass(frozen=True, eq=False)
class Solar:
    available: Series

    def as_generator(self) -> Generator:
        zero = np.zeros_like(self.available)
        return Generator(Cost(zero, zero, zero), zero, self.available)


@dataclass(frozen=True, eq=False)
class Grid:
    """`peak_price` is paid once, on what the highest import adds to `peak_paid`."""

    import_price: Series
    export_price: Series
    import_max: Series
    export_max: Series
    peak_price: float = 0.0
    peak_paid: float = 0.0  # the highest import before slot 1

    def as_generator(self) -> Generator:
        zero = np.zeros_like(self.import_price)
        kink = Kink(0.0, self.import_price - self.export_price)
        cost = Cost(zero, self.export_price, zero, kinks=(kink,))
        return Generator(
            cost,
            zero - self.export_max,
            self.import_max,
            peak_price=self.peak_price,
            peak_paid=self.peak_paid,
        )


@dataclass(frozen=True, eq=False)
class FlexibleLoad:
    """Serving power p is worth `value`·p − `falloff`·p² per hour. Its generation is −p."""

    value: Series
    falloff: Series
    min: Series
    max: Series
    on_off: OnOff | None = None

    def as_generator(self) -> Generator:
        zero = np.zeros_like(self.value)
        cost = Cost(zero, self.value, self.falloff)
        return Generator(cost, zero - self.max, zero - self.min, on_off=self.on_off)


Source = Generator | Solar | Grid | FlexibleLoad


@dataclass(frozen=True, eq=False)
class Board:
    name: str
    load: Series
    source: Source | None = None
    storage: Storage | None = None
    injection_min: PerSlot = -inf
    injection_max: PerSlot = inf
    hardware: Hardware | None = None  # None: emulated
    line: int | None = None  # where the file defines it, for messages
    bus: str | None = None  # counts only in a network
    device: Device | None = None

    @property
    def user_files(self) -> tuple[UserFile, ...]:
        """The user's own code that this board alone runs."""
        return (self.device.driver,) if self.device and self.device.driver else ()

    @property
    def measurable(self) -> list[str]:
        """What a device could measure here."""
        solar = isinstance(self.source, Solar)
        has = (True, solar, self.source, self.storage, self.storage)
        return [quantity for quantity, part in zip(QUANTITIES, has, strict=True) if part]

    @property
    def on_off(self) -> OnOff | None:
        return self.source.on_off if isinstance(self.source, Generator | FlexibleLoad) else None

    @property
    def generator(self) -> Generator:
        """The source as the paper's generator; with no source, one that is held at zero."""
        return (self.source or Solar(np.zeros_like(self.load))).as_generator()

    def series(self) -> dict[str, Series]:
        """What can change from slot to slot, by name: `load`, `available`, `linear`..."""
        parts = [self.source, self.source.cost if isinstance(self.source, Generator) else None]
        fields = [item for part in parts if part for item in vars(part).items()]
        series = {"load": self.load} | {k: v for k, v in fields if isinstance(v, np.ndarray)}
        limits = {name: getattr(self, name) for name in self.injection_series()}
        if self.storage:
            limits |= {name: getattr(self.storage, key) for name, key in STORAGE_SERIES.items()}
        return series | {name: spread(each, len(self.load)) for name, each in limits.items()}

    def injection_series(self) -> list[str]:
        """The injection limits that the board keeps by slot. It pays for no others.

        For a store alone, numbers that let it rest are only further limits on its rates.
        """
        limits = {name: getattr(self, name) for name in INJECTION_SERIES}
        varies = any(map(np.ndim, limits.values()))
        if not (self.source or varies) and self.injection_min <= 0 <= self.injection_max:
            return []
        return [name for name, limit in limits.items() if np.ndim(limit) or np.isfinite(limit)]

    def with_series(self, name: str, values: Series) -> Board:
        change: dict[str, object] = {name: values}
        if name == "load" or name in INJECTION_SERIES:
            return replace(self, **change)  # type: ignore[arg-type]
        if self.storage and name in STORAGE_SERIES:
            change = {STORAGE_SERIES[name]: values}
            return replace(self, storage=replace(self.storage, **change))  # type: ignore[arg-type]
        if isinstance(self.source, Generator) and hasattr(self.source.cost, name):
            change = {"cost": replace(self.source.cost, **change)}  # type: ignore[arg-type]
        return replace(self, source=replace(self.source, **change))  # type: ignore[type-var]

    def usable_storage(self) -> Storage:
        """The store, at the rates that `injection` leaves it if it has no source beside it."""
        assert self.storage
        if self.source:
            return self.storage
        return replace(
            self.storage,
            charge_max=np.clip(np.negative(self.injection_min), 0, self.storage.charge_max),
            discharge_max=np.clip(self.injection_max, 0, self.storage.discharge_max),
        )

    def energy_limits(self, hours: float) -> tuple[Series, Series]:
        return self.usable_storage().limits(len(self.load), hours)


@dataclass(frozen=True)
class Link:
    sender: str
    listener: str
    weight: float = 1.0


@dataclass(frozen=True)
class Topology:
    """A named shape, or explicit links (a two-way link is two of them) when `shape` is None."""

    shape: Literal["auto", "ring", "two_way_ring", "complete"] | None = "auto"
    links: tuple[Link, ...] = ()
    line: int | None = None


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    slots: int
    slot_minutes: float
    demand_board: str  # the paper's unit r
    demand: Series
    boards: Mapping[str, Board]
    topology: Topology = Topology()
    power_unit: str = "kW"
    currency: str = "EUR"
    start: datetime | None = None
    # What a rolling run needs beyond `boards`: series whose files go on past the horizon, whole
    # from slot 1, and a car's series as they are before its trips.
    forecasts: Mapping[SeriesKey, Series] = field(default_factory=dict)
    # What meters read in a rolling run, where the series of the same key is only the forecast.
    actual: Mapping[SeriesKey, Series] = field(default_factory=dict)
    # What the calendar adds to a series of `forecasts`, or, as "actual_load", to one of `actual`.
    by_clock: Mapping[SeriesKey, tuple[ByClock, ...]] = field(default_factory=dict)
    path: Path | None = None
    method: Method = "dac"  # unless the command names another
    notes: tuple[str, ...] = ()  # what was assumed in reading the file, for every command to say
    network: Network | None = None  # None: all power meets at one bus
    # What it was made from: a file's text, then each change from Python.
    recipe: tuple[object, ...] = field(default=(), repr=False)

    @property
    def hours(self) -> float:
        """The length of one slot."""
        return self.slot_minutes / 60

    @property
    def switched(self) -> list[str]:
        """The boards with an on/off unit."""
        return [name for name, board in self.boards.items() if board.on_off]

    @property
    def external_load(self) -> Series:
        """What unit r is told: the demand, and a network's loads."""
        return sum(self.network.loads.values(), self.demand) if self.network else self.demand

    @property
    def total_load(self) -> Series:
        return sum((board.load for board in self.boards.values()), self.external_load)

    def by_bus(self, boards: Mapping[str, Series]) -> Table:
        """Buses by slots: the sum of these boards' powers, less the external load."""
        assert self.network
        rows = self.network.buses
        table = np.zeros((len(rows), len(self.demand)))
        table[rows[self.network.demand_bus]] -= self.demand
        for bus, load in self.network.loads.items():
            table[rows[bus]] -= load
        for name, power in boards.items():
            table[rows[self.boards[name].bus or ""]] += power
        return table

    def on_one_bus(self) -> Scenario:
        """The same fleet with no lines in its way."""
        return replace(self, network=None, demand=self.external_load)

    def without(self, names: Iterable[str]) -> Scenario:
        """The survivors' problem: a board's load leaves with it, and the rest stays put."""
        gone = set(names)
        boards = {name: board for name, board in self.boards.items() if name not in gone}
        holder = self.demand_board if self.demand_board in boards else next(iter(boards))
        return replace(self, boards=boards, demand_board=holder)
