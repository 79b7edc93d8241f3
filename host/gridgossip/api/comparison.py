"""`compare`: the command of that name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from gridgossip.api.arguments import Location, method_for
from gridgossip.model.comparison import Trial
from gridgossip.model.options import Options
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Settings
from gridgossip.runs.comparison import Sweep
from gridgossip.runs.simulation import Faults
from gridgossip.views import comparison
from gridgossip.views.comparison import tables


@dataclass(frozen=True, eq=False)
class Comparison:
    runs: Sequence[Trial]
    notes: tuple[str, ...]  # what the command would print as notes
    _title: str = field(repr=False)
    _conditions: str = field(repr=False)

    @property
    def rows(self) -> list[dict[str, object]]:
        """The runs as in the command's JSON, which `pandas.DataFrame` takes."""
        return tables.records(self.runs)

    def save(self, path: Location) -> None:
        """As a page, a figure or a table, by its ending: .html, .svg, .pdf, .png, .csv or .json."""
        comparison.save(self.runs, self._title, self._conditions, Path(path))


def compare(
    scenario: Scenario,
    *,
    method: Location | Iterable[Location] = (),
    topology: str | Iterable[str] = (),
    loss: float | Iterable[float] = 0.0,
    seeds: int = 1,
    options: Options | None = None,
    rounds: int | None = None,
    max_rounds: int = Settings.max_rounds,
    no_repeats: bool = False,
    bits: int | None = None,
    every_round: bool = False,
    jobs: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Simulate each method on each topology, at each loss, with the seeds from 0 up.

    A run that fails is one of the `runs`, with its `failure`. `jobs` is all cores by default.
    """
    method_for(scenario, None)
    sweep = Sweep(
        scenario,
        _several(method),
        _several(topology),
        _several(loss),
        seeds,
        options or {},
        Settings(rounds=rounds, max_rounds=max_rounds, every_round=every_round),
        Faults(no_repeats=no_repeats, bits=bits),
    )
    runs = sweep.run(jobs, progress)
    return Comparison(runs, tuple(sweep.notes), scenario.name, sweep.conditions)


def _several(given: object) -> list[Any]:
    if isinstance(given, Iterable) and not isinstance(given, str | PathLike):
        return list(given)
    return [] if given is None else [given]
