"""How a run got to its plan: one sample for each round on which all the boards reported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import NDArray

from gridgossip.model.scenario import Series
from gridgossip.model.snapshot import Snapshot

_COLUMNS = ("round", "cost", "mismatch", "error", "messages", "bytes")
_COUNTS = ("round", "messages", "bytes")

# The messages and the bytes of gossip so far. Only a simulation can count them.
Traffic = Callable[[], tuple[int, int]]


@dataclass(frozen=True, eq=False)
class BoardHistory:
    """A row for each sample and a column for each slot. NaN while the board was away."""

    price: NDArray[np.float64]
    injection: NDArray[np.float64]


class History:
    def __init__(self, traffic: Traffic | None = None, with_boards: bool = False) -> None:
        self._traffic, self._with_boards = traffic, with_boards
        self._rows: dict[int, tuple[float, ...]] = {}  # by round
        self._boards: dict[str, dict[int, tuple[Series, Series]]] = {}

    def add(self, sample: Snapshot) -> None:
        if not (figures := sample.figures):
            return
        error = nan if sample.optimum is None else figures.error(sample.optimum)
        traffic = self._traffic() if self._traffic else ()
        self._rows[sample.round] = (sample.round, figures.cost, figures.mismatch, error, *traffic)
        for name, board in sample.boards.items() if self._with_boards else ():
            rows = self._boards.setdefault(name, {})
            if board.schedule and board.price is not None:
                rows[sample.round] = board.price, board.schedule.injection
            else:
                away = np.full(sample.scenario.slots, nan)
                rows[sample.round] = away, away

    def columns(self) -> dict[str, Series]:
        names = _COLUMNS if self._traffic else _COLUMNS[:-2]
        table = np.array(list(self._rows.values()), dtype=float).reshape(-1, len(names))
        return dict(zip(names, table.T, strict=True))

    def boards(self) -> dict[str, BoardHistory]:
        return {
            name: BoardHistory(*np.array(list(rows.values())).swapaxes(0, 1))
            for name, rows in self._boards.items()
        }

    def to_json(self) -> dict[str, object]:
        boards = {
            name: {"price": _listed(each.price), "injection": _listed(each.injection)}
            for name, each in self.boards().items()
        }
        return {**columns_as_json(self.columns()), "boards": boards}


def columns_as_json(columns: Mapping[str, Series]) -> dict[str, object]:
    return {
        name: values.astype(int).tolist() if name in _COUNTS else _listed(values)
        for name, values in columns.items()
    }


def _listed(values: NDArray[np.float64]) -> object:
    """As nested lists for JSON, which has no NaN."""
    return np.where(np.isfinite(values), values.astype(object), None).tolist()  # type: ignore[call-overload]
