"""The configuration that the host sends to one board: the JSON line of `wire.pack_config`.

Only mypy and the host import this file, and it is not flashed, so it costs a board nothing.
Powers, energies and prices are per unit of `bases`. A limit that is absent is ±`numbers.RANGE`.
What changes from slot to slot follows the JSON as float32, under the names of `Unit.series`.
"""

from typing import Any, TypedDict

Hears = list[tuple[str, int, float]]  # each neighbour's id, its number in the fleet, and a_ij


class _Tariff(TypedDict, total=False):
    peak_price: float  # of a grid tie, per unit of its highest import
    peak_paid: float  # the highest import that the host knows of


class SourceSpec(_Tariff):
    kinks: list[float]  # the outputs above which the marginal cost steps up
    higher: list[float]  # the marginal cost's terms in p², p³ and so on
    ramp_up: float  # per slot
    ramp_down: float


class _Reserves(TypedDict, total=False):
    backup: float  # the energy that it keeps unless load would be shed
    final_yields: bool  # whether `final` is spent then too


class BatterySpec(_Reserves):
    final: float  # the least energy at the end of the window
    final_value: float  # the worth of each unit that is left then
    retention: float  # the share of the energy that outlasts a slot
    charge_efficiency: float
    discharge_efficiency: float
    charge_cost: float
    discharge_cost: float


class _Parts(TypedDict, total=False):
    """A board loads the code of those that it has."""

    source: SourceSpec
    battery: BatterySpec
    sun_credit: float  # a price this little below zero means zero; see `Source.offer_early`
    sun: bool  # whether its own source takes that credit
    limited: bool  # whether it has the series `injection_min` and `injection_max`


class UnitSpec(_Parts):
    price_cap: float  # where it sheds the last slot's load rather than bid higher


class Pacing(TypedDict):
    tolerance: float  # the residual below which a round is calm
    calm: int  # calm rounds in a row after which the board stops
    steady_within: float  # the same two for the present slot alone, after which the outputs follow
    steady: int
    lead: int  # how many rounds a neighbour can be ahead in lock-step
    backlog: int  # the most messages to queue from one neighbour
    heartbeat_ms: int  # the longest time between two messages
    patience_ms: int  # the silence after which a neighbour is bypassed
    limit: int  # if not 0, run exactly this many rounds
    report_every: int  # rounds
    state_ms: int  # the least time between two state messages


class Bases(TypedDict):
    """One per-unit of each, in the units of `boards.yaml`."""

    power: float
    price: float
    hours: float  # a slot, so one per-unit of energy is power × hours


class SensorsSpec(TypedDict):
    sda: int
    scl: int
    chips: list[tuple[str, str, int, float]]  # what each measures, its kind, address and ohms


class DeviceSpec(TypedDict):
    driver: str | None  # its module, for `user_code`
    sensors: SensorsSpec | None
    reads: list[str]  # all that this board could measure
    watt: float  # the power that one watt on the bench stands for
    dead_band: float


class OnOffSpec(TypedDict):
    start_cost: float
    least_on: int  # slots
    least_off: int
    rolling: bool  # whether only the present slot is to be decided
    rank: int  # its place in the order in which units take turns
    units: int  # how many take turns
    hops: int  # the rounds in which news crosses the fleet


class _Extras(TypedDict, total=False):
    on_off: OnOffSpec  # with it comes the series `constant`
    spell: int  # the slots for which an on/off unit has run before `first`; if negative, been off
    huge: tuple[float, float]  # a price beyond the first stands for one the second times as large
    device: DeviceSpec  # with it, or with an `actual`, come the series of `Actuals`
    reliefs: list[float]  # c of `Lines` for each watched limit; absent if there are none
    held: int  # in a rolling run, the slots that its series cover
    period: int  # and how many of the last of them then repeat
    islands: int  # in a network that is in pieces, this many of `reliefs` are theirs instead


class Config(_Extras):
    run: int  # charge and ramps carry over between configurations of one run
    epoch: int  # changes with the fleet or its graph; gossip of another epoch is dropped
    revision: int  # changes with anything below; reports echo it
    method: str
    gains: dict[str, Any]  # the method's own, named in its constructor
    hears: Hears
    pacing: Pacing
    bases: Bases
    slots: int  # the length of the window
    unit: UnitSpec
    rating: float  # the output at which the generation pin is fully on
    knob_load: float | None  # the load that a fully turned knob adds; None if it dims the sun
    first: int  # the slot at which the series begin
    stored: float  # the energy held as that slot begins
    previous: float | None  # the output just before it; None leaves the first ramp free
    measurement: int  # changes when `stored` is to replace the board's own count
    off: bool  # taken out, as by its button
    drop: int  # gossip to lose on purpose, in 256ths
    least_ms: int  # the least time per round, for an audience
