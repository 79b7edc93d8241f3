"""The runs of a comparison, and what the seeds of one setting have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import nan

import numpy as np

from gridgossip.model.scenario import Series


@dataclass(frozen=True, eq=False)
class Trial:
    """One run. If it ended with no plan, it has a `failure` and no figures."""

    method: str
    topology: str
    loss: float
    seed: int
    converged: bool = False
    rounds: int | None = None
    messages: int | None = None
    bytes: int | None = None
    error: float | None = None
    failure: str | None = None  # why it did not converge
    history: Mapping[str, Series] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False)
class Setting:
    """The runs that differ only in their seed."""

    method: str
    topology: str
    loss: float
    runs: Sequence[Trial]

    def median(self, figure: str) -> float:
        """Over the runs that have this figure, converged or not; NaN if none has."""
        values = [value for run in self.runs if (value := getattr(run, figure)) is not None]
        return float(np.median(values)) if values else nan


def settings_of(runs: Sequence[Trial]) -> list[Setting]:
    groups: dict[tuple[str, str, float], list[Trial]] = {}
    for run in runs:
        groups.setdefault((run.method, run.topology, run.loss), []).append(run)
    return [Setting(*key, each) for key, each in groups.items()]
