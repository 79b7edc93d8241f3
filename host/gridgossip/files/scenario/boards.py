"""One board's sections as the model, with every rule that spans two keys."""

from dataclasses import replace

import numpy as np

from gridgossip.files.scenario import schema
from gridgossip.files.scenario.costs import build_cost
from gridgossip.files.scenario.device import build_device
from gridgossip.files.scenario.document import Where
from gridgossip.files.scenario.findings import Findings
from gridgossip.files.scenario.hardware import build_hardware
from gridgossip.files.scenario.on_off import build_on_off
from gridgossip.files.scenario.section import Section
from gridgossip.files.scenario.series_schema import FileReference
from gridgossip.files.scenario.storage import build_storage
from gridgossip.files.scenario.tracks import Track, Tracks
from gridgossip.model import scenario as model

# An inverter's log shows its own draw at night. Up to this share of the peak, that is no sun.
_STANDBY = 0.02


def check_sun(track: Track, given: object, tracks: Tracks) -> None:
    def without_standby(power: model.Series) -> model.Series:
        return np.where(power < -_STANDBY * power.max(), power, power.clip(min=0))

    if isinstance(given, FileReference) and track.possible.min() < 0:
        track.values = without_standby(track.values)
        track.clocks = tuple(replace(c, table=without_standby(c.table)) for c in track.clocks)
    tracks.refuse_negative(track)


class BoardBuilder:
    def __init__(self, tracks: Tracks, findings: Findings, power_unit: str) -> None:
        self._tracks, self._findings = tracks, findings
        self._power_unit = power_unit

    def build(self, name: str, given: schema.Board) -> model.Board:
        where = ("boards", name)
        low, high = self._range(given.injection, (*where, "injection"), "injection_")
        storage = None
        if given.storage:
            here = (*where, "storage")
            storage = build_storage(given.storage, here, self._tracks, self._findings)
        board = model.Board(
            name=name,
            load=self._tracks.track(where, given, "load").now,
            source=self._source(given, where),
            storage=storage,
            injection_min=low.per_slot,
            injection_max=high.per_slot,
            bus=given.bus,
            hardware=build_hardware(given, where, self._findings),
            line=self._findings.line(where),
        )
        if board.on_off and board.injection_series():
            cause = "a board with an on/off unit cannot have limits on its injection"
            fix = "give the unit `min` and `max`, and put any storage on a board of its own"
            self._findings.add((*where, "injection"), cause, fix)
        device = build_device(given.hardware, board, self._power_unit, self._findings)
        return replace(board, device=device)

    def _source(self, given: schema.Board, where: Where) -> model.Source | None:
        sources: dict[str, model.Source] = {}
        if given.generator:
            sources["generator"] = self._generator(given.generator, (*where, "generator"))
        if given.solar:
            sources["solar"] = self._solar(given.solar, (*where, "solar"))
        if given.grid:
            sources["grid"] = self._grid(given.grid, (*where, "grid"))
        if given.flexible_load:
            here = (*where, "flexible_load")
            sources["flexible_load"] = self._flexible_load(given.flexible_load, here)
        if len(sources) > 1:
            last = max(sources, key=lambda key: self._findings.line((*where, key)))
            cause = f"a board has at most one source, and this one has {' and '.join(sources)}"
            self._findings.add((*where, last), cause, "move it to a board of its own")
        return next(iter(sources.values()), None)

    def _generator(self, given: schema.Generator, where: Where) -> model.Generator:
        low, high = self._range(given, where)
        outputs = (float(low.possible.min()), float(high.possible.max()))
        cost = build_cost(given.cost, outputs, (*where, "cost"), self._tracks, self._findings)
        on_off = build_on_off(given.on_off, low, high, given.initial, self._tracks, self._findings)
        initial = 0.0 if on_off and not on_off.running else given.initial
        return model.Generator(
            cost, low.now, high.now, given.ramp_up, given.ramp_down, initial, on_off=on_off
        )

    def _solar(self, given: schema.Solar, where: Where) -> model.Solar:
        available = self._tracks.track(where, given, "available")
        check_sun(available, given.available, self._tracks)
        return model.Solar(available.now)

    def _grid(self, given: schema.Grid, where: Where) -> model.Grid:
        buy = self._tracks.track(where, given, "import_price")
        sell = self._tracks.track(where, given, "export_price")
        import_max = self._not_negative(where, given, "import_max")
        export_max = self._not_negative(where, given, "export_max")
        if given.export_max == 0 and "export_price" not in given.model_fields_set:
            # Nothing is sold, so any price will do that keeps the cost convex when buying pays.
            if (lowest := buy.possible.min()) < 0:
                sell.values = (
                    np.full_like(buy.now, lowest) if buy.clocks else buy.values.clip(max=0)
                )
                self._tracks.keep_forecast(sell, "export_price")
        else:
            self._tracks.refuse(
                np.greater,
                sell,
                buy,
                cause="the export price {} is above the import price {}",
                fix="keep export_price at or below import_price, in negative hours too; "
                "otherwise buying to sell pays, and the cost is not convex",
            )
        if "export_max" not in given.model_fields_set and (sell.now > 0).any():
            note = (
                "nothing is exported, as `export_max` is 0 by default. Set it to earn this price."
            )
            self._findings.note((*where, "export_price"), note)
        return model.Grid(buy.now, sell.now, import_max.now, export_max.now, given.peak_price)

    def _flexible_load(self, given: schema.FlexibleLoad, where: Where) -> model.FlexibleLoad:
        if isinstance(given.value, schema.Value):
            value = self._tracks.track((*where, "value"), given.value, "linear", "value")
            quadratic = self._tracks.track((*where, "value"), given.value, "quadratic", "falloff")
            self._tracks.refuse(
                lambda values: values < 0,
                quadratic,
                cause="the fall-off is {}, which makes the problem non-convex",
                fix="make it 0 or more: it is subtracted from the value",
            )
            falloff = quadratic.now
        else:
            value = self._tracks.track(where, given, "value")
            falloff = np.zeros(self._tracks.slots)
        low, high = self._range(given, where)
        self._tracks.refuse_negative(low)
        on_off = build_on_off(given.on_off, low, high, None, self._tracks, self._findings)
        return model.FlexibleLoad(value.now, falloff, low.now, high.now, on_off)

    def _range(self, given: Section, where: Where, prefix: str = "") -> tuple[Track, Track]:
        low, high = (self._tracks.track(where, given, key, prefix + key) for key in ("min", "max"))
        cause = "min {} is above max {}"
        self._tracks.refuse(np.greater, low, high, cause=cause, fix="lower min or raise max")
        return low, high

    def _not_negative(self, where: Where, given: Section, key: str) -> Track:
        self._tracks.refuse_negative(track := self._tracks.track(where, given, key))
        return track
