"""What each board is told: its own unit, its neighbours and the gains, and nothing else."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridgossip.errors import InputError, Problem
from gridgossip.fleet.outgoing.lookahead import held_slots, repeat_period
from gridgossip.fleet.outgoing.turns import on_off_spec, turn_order
from gridgossip.model.by_clock import possible_values
from gridgossip.model.commit import NOISE, with_spell
from gridgossip.model.names import topic_id
from gridgossip.model.scenario import Board, Scenario, Series, Solar
from gridgossip.model.settings import Method, Settings
from gridgossip.model.user_file import UserFile
from gridgossip.tuning import gains, perunit
from gridgossip.tuning.bases import choose_bases
from gridgossip.tuning.lines import Watch
from gridgossip.tuning.topology import Graph, build_graph
from gridgossip_agent.protocol import wire
from gridgossip_agent.protocol.config import Config, DeviceSpec, Hears, Pacing, UnitSpec
from gridgossip_agent.protocol.numbers import RANGE

# The per-unit residual at which a board counts a round as calm.
TOLERANCE = 1e-5
# The outputs follow the plan once no board's mismatch or move in the present slot has been above
# this share of the mean load per board, for this many rounds.
_STEADY_WITHIN, _STEADY_ROUNDS = 0.01, 2
HEARTBEAT_MS, PATIENCE_MS = 1000, 8000
REPORT_EVERY = 10
_CALM_ROUNDS, _CALM_ROUNDS_A_DIGIT = 4, 15
# A board queues about this much of dac's gossip, for each balance, from a neighbour that is ahead.
BACKLOG_BYTES = 4096
_EXACT_DIAMETER_BOARDS, _DIAMETER_OTHERWISE = 2000, 100


@dataclass(frozen=True)
class Start:
    """A board's physical state as slot `slot` begins, in the file's units."""

    slot: int
    stored: float
    previous: float | None
    measurement: int = 0  # changes when `stored` is to replace what the board has computed
    spell: int = 0  # of an on/off unit; see `model/on_off.py`

    @classmethod
    def of(cls, board: Board, slot: int = 0) -> "Start":
        stored = board.storage.initial if board.storage else 0.0
        return cls(
            slot, stored, board.generator.initial, 0, board.on_off.spell if board.on_off else 0
        )


@dataclass(frozen=True)
class Orders:
    """What an audience can do to one board."""

    off: bool = False
    loss: float = 0.0
    least_ms: int = 0


@dataclass(frozen=True, eq=False)
class Metering:
    series: dict[str, Series]  # powers, under the names of the firmware's `Actuals`
    device: DeviceSpec | None


class Provisioner:
    """One configuration of the fleet. Boards ignore gossip from any other epoch."""

    def __init__(self, scenario: Scenario, settings: Settings, run: int, epoch: int) -> None:
        self.scenario, self.settings, self.run, self.epoch = scenario, settings, run, epoch
        self.graph = build_graph(scenario)
        self.bases = choose_bases(scenario, settings.rolling)
        if settings.method not in ("dac", "admm"):
            # Only steps that adapt cross the hair between two of the sun's bids in good time.
            self.bases = replace(self.bases, sun_credit=0.0)
        self._refuse_what_cannot_run()
        # A run of a set number of rounds cannot start again to watch more lines.
        self.watch = Watch.opening(scenario, can_grow=not settings.rounds)
        self.gains = gains.choose_gains(
            self.graph, "theorem" if settings.gains == "theorem" else "auto"
        )
        self._index = {name: index for index, name in enumerate(scenario.boards)}
        self._degrees = gains.degrees(self.graph)
        # Equation (10) takes the weights as they are. The others want a mean degree of 1.
        literal = settings.method == "euler"
        self._scale = 1.0 if literal else len(self._degrees) / sum(self._degrees.values())
        if self.gains.as_in_paper:
            self._degrees = dict.fromkeys(self._degrees, max(self._degrees.values()))
        self._kappa = 0.0
        if settings.method == "admm":
            self._kappa = gains.trade_step(self.graph, self.bases.elasticity)
        self._peak = float(np.abs(scenario.total_load).max()) or self.bases.power
        self._turns = turn_order(scenario)
        self._pacing = self._choose_pacing()
        self.period = repeat_period(scenario)
        self.held = held_slots(scenario) if settings.rolling else scenario.slots

    @property
    def usual_load(self) -> float:
        """What the boards hold their tolerance against, however far a live load falls below it."""
        return self.bases.power * len(self.scenario.boards)

    @property
    def tolerance(self) -> float:
        """The power by which a committed slot may be off."""
        return NOISE * self.usual_load

    def _refuse_what_cannot_run(self) -> None:
        scenario, problems = self.scenario, []
        if obstacle := method_obstacle(scenario, self.graph, self.settings.method):
            problems.append(obstacle)
        if self.settings.method == "euler" and self.settings.rolling:
            cause = "euler never settles within the limits, so it has no step to commit"
            problems.append(Problem(cause, "leave out --follow, or use --method dac"))
        for board in scenario.boards.values():
            load = board.load + scenario.external_load * (board.name == scenario.demand_board)
            if what := perunit.beyond_range(board, load, scenario.hours, self.bases):
                cause = (
                    f"the {what} of {board.name} is over {RANGE:,.0f} times the mean load per board"
                )
                fix = f"check that it is in {scenario.power_unit}; a board cannot hold such a range"
                problems.append(Problem(cause, fix, scenario.path, board.line))
        for (name, key), values in scenario.actual.items():
            clocks = scenario.by_clock.get((name, f"actual_{key}"), ())
            if np.abs(possible_values(values, clocks)).max() > RANGE * self.bases.power:
                cause = f"the actual {key} of {name or 'the demand'} is far beyond its forecast"
                fix = f"check that it is in {scenario.power_unit}; a board cannot hold such a range"
                problems.append(Problem(cause, fix, scenario.path))
        if problems:
            raise InputError(*problems)

    @property
    def _hops(self) -> int:
        is_small = len(self._index) <= _EXACT_DIAMETER_BOARDS
        return self.graph.diameter if is_small else _DIAMETER_OTHERWISE

    def _choose_pacing(self) -> Pacing:
        boards, rounds, hops = len(self._index), self.settings.rounds or 0, self._hops
        # The tolerance goes by the flows. Where they dwarf the load, that needs more digits.
        digits = np.clip(np.log10(self.bases.power * boards / self._peak / 2), 0, 2)
        if self.scenario.network and self.scenario.network.loops:
            digits += 2  # a price behind a full line can be many times any unit's cost
        # dac gains digits at half admm's pace.
        calm = _CALM_ROUNDS * (1 if self.settings.method == "admm" else 2)
        every = REPORT_EVERY * (10 if self.settings.method == "euler" else 1)
        usual = float(np.abs(self.scenario.total_load).mean()) / boards / self.bases.power or 1.0
        return {
            "tolerance": TOLERANCE,
            "calm": hops + calm + round(_CALM_ROUNDS_A_DIGIT * digits),
            # A plan that is only roughly agreed could overload a line.
            "steady_within": 0.0 if self.scenario.network else _STEADY_WITHIN * usual,
            "steady": hops + _STEADY_ROUNDS,
            "lead": hops + 2,
            "backlog": max(3, min(hops + 3, BACKLOG_BYTES // (9 * self.scenario.slots))),
            "heartbeat_ms": HEARTBEAT_MS,
            "patience_ms": PATIENCE_MS + 20 * boards,
            "limit": rounds,
            "report_every": 1 if self.settings.every_round else every,
            "state_ms": max(1000, 20 * boards),
        }

    def cover_prices(self, prices: Series) -> None:
        """Keep the price cap above those of later windows, and those streamed in."""
        self.bases = self.bases.covering(self.scenario, prices)

    def links(self, name: str) -> bytes:
        return wire.pack_json({"epoch": self.epoch, "hears": self._hears(name)})

    def config(
        self,
        board: Board,
        load: Series,
        start: Start,
        orders: Orders,
        revision: int,
        outside: Scenario | None = None,
        metering: Metering | None = None,
    ) -> bytes:
        """`board` and `load` hold series from `start.slot` on, at least a horizon long.

        So does `outside`, the external load and the lines' limits, which is for unit r alone.
        """
        bases, hours = self.bases, self.scenario.hours
        method = self.settings.method
        if method == "euler" and board.source is None:
            board = replace(board, source=Solar(np.zeros_like(load)))
        pins = board.hardware.pins if board.hardware else None
        series = perunit.unit_series(board, load, bases)
        settings: Config = {
            "run": self.run,
            "epoch": self.epoch,
            "revision": revision,
            "method": self._method_on_board(),
            "slots": self.scenario.slots,
            "gains": self._gains(board),
            "hears": self._hears(board.name),
            "pacing": self._pacing,
            "bases": {"power": bases.power, "price": bases.price, "hours": hours},
            "unit": self._unit(board),
            "rating": self._rating(board.name) / bases.power,
            "knob_load": pins.knob_max / bases.power
            if pins and pins.knob_controls == "load"
            else None,
            "first": start.slot,
            "stored": start.stored / hours / bases.power,
            "previous": None if start.previous is None else start.previous / bases.power,
            "measurement": start.measurement,
            "off": orders.off,
            "drop": round(256 * orders.loss),
            "least_ms": orders.least_ms,
        }
        if self.settings.rolling:
            settings["held"], settings["period"] = len(load), self.period
        if self.watch.rows:
            settings["reliefs"] = self.watch.reliefs(board)
            if self.watch.islands:
                settings["islands"] = self.watch.islands
            series |= self.watch.series(outside, board.name, bases.power)
        if bases.scale.shrink > 1:
            settings["huge"] = bases.scale.huge_above / bases.price, bases.scale.shrink
        if rule := with_spell(board, start.spell, start.previous).on_off:
            rolling = self.settings.rolling
            settings["on_off"] = on_off_spec(board, self._turns, self._hops, rolling, bases)
            settings["spell"] = rule.spell
        if metering:
            for key, power in metering.series.items():
                series[key] = np.clip(power / bases.power, -RANGE, RANGE)
            if metering.device:
                settings["device"] = metering.device
        return wire.pack_config(settings, {key: _packed(each) for key, each in series.items()})

    def _method_on_board(self) -> str:
        if isinstance(self.settings.method, UserFile):
            return "own"
        return "self_tuned" if self.settings.gains == "boards" else self.settings.method

    def _unit(self, board: Board) -> UnitSpec:
        spec = perunit.unit_spec(board, self.scenario.hours, self.bases)
        if self.bases.sun_credit:
            spec["sun_credit"] = self.bases.sun_credit
            spec["sun"] = isinstance(board.source, Solar)
        return spec

    def _hears(self, name: str) -> Hears:
        row = self.graph.hears[name]
        return [(topic_id(j), self._index[j], weight * self._scale) for j, weight in row.items()]

    def _rating(self, name: str) -> float:
        """The power at which the generation pin is fully on."""
        unit = self.scenario.boards[name].generator
        limits = np.abs(np.concatenate([unit.min, unit.max]))
        return float(np.where(np.isfinite(limits), limits, self._peak).max()) or self._peak

    def _gains(self, board: Board) -> dict[str, Any]:
        options = self.settings.options
        if isinstance(self.settings.method, UserFile):
            return {
                "module": self.settings.method.module,
                "index": self._index[board.name],
                "boards": len(self._index),
                "options": options,
            }
        if self.settings.method == "admm":
            return {
                "kappa": self._kappa,
                "rho": gains.RHO,
                "sigma": gains.SIGMA,
                "adapt": gains.TRADE_ADAPTATION,
                "index": self._index[board.name],
                **options,
            }
        if self.settings.method == "euler":
            return self._euler_gains(board)
        local = {
            "beta": self.gains.beta,
            "gamma": self.gains.gamma,
            "tau": gains.proximal_step(self.bases.elasticity),
            "degree": self._degrees[board.name] * self._scale,
        }
        if self.settings.gains == "boards":
            fleet = {"boards": len(self._index), "hops": self._hops}
            return {**local, **fleet, "index": self._index[board.name]}
        return {**local, "nu": self.gains.nu, "adapt": self.gains.adaptation, **options}

    def _euler_gains(self, board: Board) -> dict[str, Any]:
        euler, bases, unit = self.settings.euler, self.bases, board.generator
        ends = {"min": np.maximum(unit.min, -self._peak), "max": np.minimum(unit.max, self._peak)}
        words = [euler.initial[k % len(euler.initial)] for k in range(self.scenario.slots)]
        initial = [ends[word][k] if isinstance(word, str) else word for k, word in enumerate(words)]
        return {
            "alpha": euler.alpha,
            "beta": euler.beta,
            "nu1": euler.nu1,
            "nu2": euler.nu2,
            "step": euler.step,
            "penalty": min(1 / euler.epsilon / bases.price, RANGE),
            "mobility": bases.price / bases.power,
            "initial": np.clip(np.divide(initial, bases.power), -RANGE, RANGE).tolist(),
        }


def method_obstacle(scenario: Scenario, graph: Graph, method: Method) -> Problem | None:
    """Why a method cannot run on this fleet, if it cannot."""
    use_dac = "`method: dac`" if method == scenario.method else "--method dac"
    if method == "admm" and not graph.two_way:
        hears = graph.hears
        i, j = next((i, j) for i in hears for j in hears[i] if hears[j].get(i) != hears[i][j])
        cause = f"admm needs two-way links of equal weight, and the link from {j} to {i} is not"
        fix = f"list every link under `two_way`, write `topology: auto`, or use {use_dac}"
        return Problem(cause, fix, scenario.path, scenario.topology.line)
    if method == "euler" and scenario.switched:
        cause = "euler is the paper's dynamics as written, in which no unit starts or stops"
        return Problem(cause, f"use {use_dac}, or remove `on_off`", scenario.path)
    if method == "euler" and scenario.network:
        cause = "euler is the paper's dynamics as written, which know no lines"
        return Problem(cause, f"use {use_dac}, or remove `network`", scenario.path)
    return None


def _packed(values: Series) -> bytes:
    """A series that never changes travels as one value."""
    return (values[:1] if (values == values[0]).all() else values).astype("<f4").tobytes()
