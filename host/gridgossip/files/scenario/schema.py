"""The shape of `boards.yaml`. Docstrings and descriptions here are an editor's tooltips."""

from math import inf
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
)

from gridgossip.files.scenario import limits
from gridgossip.files.scenario.hardware_schema import Hardware
from gridgossip.files.scenario.on_off_schema import OnOff
from gridgossip.files.scenario.section import TEXT_OR_NUMBER, Section
from gridgossip.files.scenario.series_schema import (
    CLOCK,
    LIST,
    QUICK,
    TABLE,
    TERMS,
    TEXT,
    ByClock,
    FileReference,
    PerSlot,
    SeriesOf,
    form,
)
from gridgossip.files.scenario.values import (
    BadValue,
    Ceiling,
    Days,
    Efficiency,
    Floor,
    Leak,
    Name,
    NonNegative,
    Number,
    Positive,
    Rate,
    TimeOfDay,
    number,
    whole_number,
)


def _form_of_value(value: Any) -> str:
    is_terms = form(value) == TABLE and not value.keys() & FileReference.model_fields.keys()
    return TERMS if is_terms else form(value)


def _text_or_table(value: Any) -> str:
    return TEXT if isinstance(value, str) else TABLE


CeilingPerSlot = SeriesOf[Ceiling]
Point = Annotated[list[Number], Field(min_length=2, max_length=2)]


class Cost(Section):
    """Money per hour at a given output. It must be convex."""

    constant: PerSlot = 0.0
    linear: PerSlot = 0.0
    """Money per unit of energy."""
    quadratic: PerSlot = 0.0
    points: Annotated[list[Point], Field(min_length=2, max_length=limits.MAX_POINTS)] | None = None
    """[power, cost] pairs, joined by straight lines that go on past both ends."""
    polynomial: (
        Annotated[list[Number], Field(min_length=1, max_length=limits.MAX_DEGREE + 1)] | None
    ) = None
    """Coefficients, the constant first."""


class Generator(Section):
    """A unit whose output can be chosen."""

    cost: Cost = Cost()
    min: PerSlot = 0.0
    max: CeilingPerSlot = inf
    ramp_up: Rate = inf
    """Power per hour."""
    ramp_down: Rate = inf
    """Power per hour."""
    initial: Number | None = None
    """The output before slot 1, from which the ramps count."""
    on_off: OnOff | None = None


class Solar(Section):
    """Free power that may be curtailed: sun, wind or river."""

    available: PerSlot


class Grid(Section):
    """A tie to the grid. Prices are money per unit of energy."""

    import_price: PerSlot
    export_price: PerSlot = 0.0
    import_max: CeilingPerSlot = inf
    export_max: CeilingPerSlot = 0.0
    peak_price: NonNegative = 0.0
    """Money per unit of the highest import, paid once."""


class Value(Section):
    """Serving power p is worth linear·p − quadratic·p² per hour."""

    linear: PerSlot
    quadratic: PerSlot = 0.0


class FlexibleLoad(Section):
    """A load that is served as far as its value beats the price."""

    value: Annotated[
        Annotated[Number, Tag(TEXT)]
        | Annotated[list[Number], Field(min_length=1), QUICK, Tag(LIST)]
        | Annotated[FileReference, Tag(TABLE)]
        | Annotated[ByClock, Tag(CLOCK)]
        | Annotated[Value, Tag(TERMS)],
        Discriminator(_form_of_value),
    ]
    """Money per unit of energy served."""
    min: PerSlot = 0.0
    max: CeilingPerSlot = inf
    on_off: OnOff | None = None


class Trip(Section):
    """A time for which a car is away, and can neither charge nor discharge."""

    leaves: TimeOfDay
    """A time of day, such as 07:30."""
    returns: TimeOfDay
    """On the next day, if it is the earlier time."""
    needs: NonNegative = 0.0
    """The energy that it must hold when it leaves."""
    uses: NonNegative = 0.0
    """The energy that the trip takes."""
    days: Days | None = None
    """weekdays, weekends, mon-sat or a list such as [mon, wed]; by default every day."""


class Storage(Section):
    """A battery, car or tank. Energy is the power unit times hours; powers are at the bus."""

    min: SeriesOf[NonNegative] = 0.0
    """Energy at the end of each slot."""
    max: SeriesOf[NonNegative]
    """Energy at the end of each slot."""
    initial: Number | None = None
    """The energy before slot 1; `min` by default."""
    final: NonNegative | None = None
    """At least this much is left at the end."""
    backup: NonNegative = 0.0
    """Energy that is kept on an ordinary day, and spent only on a load that would be shed."""
    final_value: Number = 0.0
    """Money per unit of energy left at the end."""
    charge_max: SeriesOf[Rate] = inf
    discharge_max: SeriesOf[Rate] = inf
    use: SeriesOf[NonNegative] = 0.0
    """Power that leaves the store and never reaches the bus: driving, hot water."""
    trips: list[Trip] = Field(default_factory=list, max_length=limits.MAX_TRIPS)
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    self_discharge: Leak = 0.0
    """The fraction lost per hour."""
    charge_cost: Number = 0.0
    """Money per unit of energy. It may be negative while a round trip earns nothing."""
    discharge_cost: Number = 0.0
    """Money per unit of energy. It may be negative while a round trip earns nothing."""


class Injection(Section):
    """Limits on the power that the board sends to the grid: generation less charging."""

    min: SeriesOf[Floor] = -inf
    max: CeilingPerSlot = inf


class ActualDemand(Section):
    """What the meter reads once a slot has begun. The ordinary series is then the forecast."""

    load: PerSlot | None = None


class Actual(ActualDemand):
    """What the meters read once a slot has begun. The ordinary series are then the forecast."""

    available: PerSlot | None = None


class Board(Section):
    """One agent: at most one source, and perhaps storage and a load."""

    hardware: Annotated[
        Hardware,
        BeforeValidator(
            lambda value: {"kind": value} if value == "none" else value,
            json_schema_input_type=Hardware | Literal["none"],
        ),
    ] = Hardware(kind="none")
    bus: Name | None = None
    """Where it is connected. Required if there is a network."""
    load: PerSlot = 0.0
    """The load at this board's own bus."""
    injection: Injection = Injection()
    generator: Generator | None = None
    solar: Solar | None = None
    grid: Grid | None = None
    flexible_load: FlexibleLoad | None = None
    storage: Storage | None = None
    actual: Actual = Actual()


def _link(value: Any) -> Any:
    if not isinstance(value, list) or len(value) not in (2, 3):
        fix = "write each link as [sender, listener] or [sender, listener, weight], inside a list"
        raise BadValue("this is not a link", fix)
    return [*value, "1"][:3]


Link = Annotated[
    tuple[Name, Name, Positive],
    BeforeValidator(_link),
    WithJsonSchema(
        {
            "type": "array",
            "prefixItems": [
                TEXT_OR_NUMBER,
                TEXT_OR_NUMBER,
                {"type": "number", "exclusiveMinimum": 0},
            ],
            "minItems": 2,
            "maxItems": 3,
        }
    ),
]


class Links(Section):
    """Who hears whom: [sender, listener] or [sender, listener, weight]."""

    one_way: list[Link] = Field(default_factory=list)
    two_way: list[Link] = Field(default_factory=list)


class Horizon(Section):
    """The stretch of time to plan."""

    slots: (
        Annotated[int, Field(ge=1, le=limits.MAX_SLOTS), BeforeValidator(whole_number)] | None
    ) = None
    """By default the length of the lists; else a day of the files; else 1."""
    slot_minutes: Annotated[
        float,
        Field(ge=limits.MIN_SLOT_MINUTES, le=limits.MAX_SLOT_MINUTES),
        BeforeValidator(number),
    ] = 60.0
    start: str | None = None
    """When slot 1 begins, such as 2024-06-01 06:00. It picks the window in series files."""
    timezone: str | None = None
    """The zone of `start`, and of files that name none, such as Europe/Berlin."""


class Demand(Section):
    """The external load, which only one board is told."""

    board: Name | None = None
    """The first board by default."""
    load: PerSlot = 0.0
    bus: Name | None = None
    """Where it is drawn in a network; by default at that board's bus."""
    actual: ActualDemand = ActualDemand()


class Line(Section):
    """A power line. Its flow is positive from `from` to `to`."""

    start: Name = Field(alias="from")
    to: Name
    reactance: Number = 1.0
    """Parallel paths share a flow in inverse proportion to it. Any one unit will do."""
    max: SeriesOf[Rate] = inf
    """The most power in either direction."""
    phase_shift: Number = 0.0
    """Degrees of delay at the `from` end. It needs the network's `base_power`."""
    open: bool = False
    """Out of service: it carries nothing, and takes no part in how the others share a flow."""


class Network(Section):
    """The wires, in the DC model. Buses are the names at the ends of the lines."""

    lines: dict[str, Line] = Field(min_length=1, max_length=limits.MAX_LINES)
    loads: dict[str, PerSlot] = Field(default_factory=dict)
    """External demand by bus, which only the demand's board is told."""
    base_power: Positive | None = None
    """The power on which the reactances are per unit."""


class Fleet(Section):
    """A GridGossip fleet and its dispatch problem."""

    version: Annotated[Literal[1], BeforeValidator(whole_number)] = 1
    name: Name | None = None
    """By default the file's name."""
    power_unit: Literal["W", "kW", "MW"] = "kW"
    """Energy is this unit times hours."""
    currency: Name = "EUR"
    """By default that of the price files, if they name one."""
    method: Annotated[str, Field(examples=["dac", "admm", "euler", "method.py"])] = "dac"
    """The default for --method: dac, admm, euler, or the path of your own method's .py file."""
    horizon: Horizon = Horizon()
    demand: Demand = Demand()
    network: Network | None = None
    topology: Annotated[
        Annotated[Literal["auto", "ring", "two_way_ring", "complete"], Tag(TEXT)]
        | Annotated[Links, Tag(TABLE)],
        Discriminator(_text_or_table),
    ] = "auto"
    boards: dict[
        str,
        Annotated[
            Board,
            # A board with nothing under its name only passes messages on.
            BeforeValidator(lambda value: value or {}, json_schema_input_type=Board | None),
        ],
    ] = Field(min_length=1)
