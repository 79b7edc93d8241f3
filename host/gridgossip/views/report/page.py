"""The report as one HTML file, with no script and nothing to fetch."""

from collections.abc import Callable, Sequence

from gridgossip.runlog import Run, audit
from gridgossip.views.report import tables
from gridgossip.views.report.charts import Chart, draw_charts
from gridgossip.views.report.labels import run_labels
from gridgossip.views.report.markup import Markup, document, join, svg_image, tag
from gridgossip.views.report.over_slots import fleet_colours
from gridgossip.views.report.summary import summary

_SECTIONS = {
    "committed": ("What the fleet did", "Slot by slot, as the boards committed it."),
    "forecasts": (
        "Forecast and actual",
        "Perfect foresight is a central solver that knows every committed slot in advance, "
        "serves the same load and leaves each store as full.",
    ),
    "plan": ("The plan", "Below zero is charging, export or flexible load."),
    "bills": (
        "What each board pays",
        "A bill is the board's own cost, plus the energy that it takes, less what it gives, at "
        "the price of its bus. The demand's board pays for the demand. Below zero, it earns.",
    ),
    "network": ("The network", "Prices part between buses only while a line is full."),
    "events": ("What happened when", ""),
    "details": (
        "The plan in detail",
        "Generation is injection plus power into storage. "
        "Charts 2a to 2f follow Figure 2 of Cherukuri and Cortés.",
    ),
    "replans": (
        "How long each re-plan took",
        "In each slot the boards plan again. These count until they first converge.",
    ),
    "run": (
        "How the boards came to agree",
        "Injection should close on the load in every slot, and the cost on the optimum, "
        "as in Figure 1 of Cherukuri and Cortés.",
    ),
    "errors": (
        "Errors, round by round",
        "The optimum comes from a central solver and no board ever sees it. "
        "Values below 10⁻⁹ are drawn at 10⁻⁹.",
    ),
    "boards": (
        "The boards' health",
        "Times and heap marked emulated were measured on a computer, not on a microcontroller.",
    ),
    "settings": ("Settings", ""),
}
_IF_ROLLING = {
    "plan": "The latest plan",
    "bills": "What each board pays in the latest plan",
    "network": "The network in the latest plan",
    "details": "The latest plan in detail",
    "run": "How the boards came to agree on the latest plan",
    "errors": "Errors of the latest re-plan, round by round",
}


def render_page(runs: Sequence[Run]) -> str:
    charts, colours = draw_charts(runs, "svg"), fleet_colours(runs)
    listings = {
        "committed": _for_each(runs, lambda run: tables.committed(run, colours)),
        "bills": _for_each(runs, lambda run: tables.bills(run, colours)),
        "events": _for_each(runs, tables.events),
        "boards": _for_each(runs, lambda run: tables.boards(run, colours)),
        "settings": _for_each(runs, tables.settings),
    }
    title = " and ".join(dict.fromkeys(run.name for run in runs))
    cards = summary(runs, [audit(run) for run in runs])
    header = tag("header", tag("p", "GridGossip report"), tag("h1", title), cards)
    headings = _IF_ROLLING if any(run.is_rolling for run in runs) else {}
    unfolded = _unfolded(runs)
    sections = (
        _section(
            key,
            headings.get(key),
            [chart for chart in charts if chart.section == key],
            listings.get(key, ""),
            key in unfolded,
        )
        for key in sorted(_SECTIONS, key=lambda key: key not in unfolded)
    )
    return document(f"{title} · GridGossip report", header, *sections, _thinning_note(runs))


def _unfolded(runs: Sequence[Run]) -> set[str]:
    """The sections that answer the reader's first question."""
    if any(run.is_rolling for run in runs):
        return {"committed", "forecasts"}
    if len(runs) > 1 or not (runs[0].plan and runs[0].plan.converged):
        return {"errors"}  # which was quicker, or how far did it get?
    return {"plan", "bills", "network"}


def _section(
    key: str, heading: str | None, charts: Sequence[Chart], listing: str, is_open: bool
) -> Markup:
    if not charts and not listing:
        return Markup()
    usual, introduction = _SECTIONS[key]
    images = (svg_image(chart.image, chart.title) for chart in charts)
    return tag(
        "details",
        tag("summary", tag("h2", heading or usual)),
        tag("p", introduction) if introduction else "",
        tag("div", *images, class_="charts") if charts else "",
        listing,
        id=key,
        **({"open": ""} if is_open else {}),
    )


def _for_each(runs: Sequence[Run], listing: Callable[[Run], Markup]) -> Markup:
    labelled = zip(run_labels(runs), map(listing, runs), strict=True)
    return join(
        join([tag("h3", label) if runs[1:] else "", html]) for label, html in labelled if html
    )


def _thinning_note(runs: Sequence[Run]) -> str:
    if all(run.is_rolling or len(run.samples) == run.sample_count for run in runs):
        return ""
    return tag(
        "footer",
        "The charts of a long run show the worst and the last sample of each stretch. "
        "The exports hold every sample.",
    )
