"""Every chart that some runs call for, in the order of the page."""

from collections.abc import Sequence
from dataclasses import dataclass

from gridgossip.runlog import Run
from gridgossip.views.report import over_boards, over_forecasts, over_lines, over_rounds, over_slots
from gridgossip.views.report.canvas import house_style

_SECTIONS = {
    "committed": over_slots.committed,
    "forecasts": over_forecasts.forecasts,
    "replans": over_slots.replans,
    "run": over_rounds.figure_1,
    "errors": over_rounds.errors,
    "plan": over_slots.figure_2,
    "network": over_lines.network,
    "events": over_rounds.timeline,
    "boards": over_boards.health,
}
# Of the plan's charts, these are for every reader. The others have a section of their own.
_PLAN_AT_A_GLANCE = ("2b-injection", "2f-total-stored", "price", "curtailed")


@dataclass(frozen=True)
class Chart:
    section: str
    name: str  # of its file
    title: str
    image: bytes


def draw_charts(runs: Sequence[Run], kind: str) -> list[Chart]:
    """`kind` is "png" or "svg". A chart for which the logs hold nothing is left out."""
    with house_style():
        return [
            Chart(_section_of(section, name), name, canvas.title, canvas.render(kind))
            for section, draw in _SECTIONS.items()
            for name, canvas in draw(runs)
        ]


def _section_of(section: str, name: str) -> str:
    return "details" if section == "plan" and name not in _PLAN_AT_A_GLANCE else section
