"""A comparison as one HTML file, with no script and nothing to fetch."""

from collections.abc import Sequence

from gridgossip.model.comparison import Trial
from gridgossip.views.comparison import tables
from gridgossip.views.comparison.figure import draw
from gridgossip.views.report.markup import document, svg_image, table, tag


def render_page(runs: Sequence[Trial], title: str, conditions: str) -> str:
    figure = svg_image(draw(runs, conditions, "svg"), "Error against rounds and against bytes")
    failures = [tag("p", each, class_="warning") for each in tables.failures(runs)]
    return document(
        f"{title} · GridGossip comparison",
        tag("header", tag("p", "GridGossip comparison"), tag("h1", title)),
        tag(
            "section",
            tag(
                "p",
                "The error is the worst of three: the gap to the optimal cost, as a share of it, "
                "and the load mismatch and any broken limit, as shares of the peak load.",
            ),
            tag("div", figure, class_="charts", style="display: block"),
        ),
        tag(
            "section",
            tag("h2", "At the end of each run"),
            tag("p", "Medians over the seeds. Runs that were given up on count too."),
            table(tables.HEAD, tables.medians(runs), "numbers"),
            *failures,
        ),
    )
