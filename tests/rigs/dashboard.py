"""Asking the dashboard's server for things, and reading its page as a person would."""

import http.client
import json
import re
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np

from gridgossip.model.snapshot import ClockView
from gridgossip.runs.live.controls import Controls

PATIENCE_MS = 90_000


class StillFleet(Controls):
    """A fleet with no run behind it: it shows what the test says, and knobs act at once."""

    def put(self, snapshot=None, events=(), messages=()):
        self.show(snapshot or self.snapshot(), self.knobs(), events, ClockView(), messages)

    def moment(self):
        return replace(super().moment(), knobs=self.knobs())


def controls(*snapshots):
    """A live fleet that has been through these snapshots."""
    fleet = StillFleet(snapshots[0])
    for each in snapshots:
        fleet.history.add(each)
    fleet.put(snapshots[-1])
    return fleet


def ask(url, path, body=None, **headers):
    """A GET, or a POST of `body` as JSON. The response has its whole `text`."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    if body is not None:
        headers = {"Content-Type": "application/json"} | headers
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    try:
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        response.text = response.read().decode()
    finally:
        connection.close()
    return response


def until(page, condition):
    for _ in range(PATIENCE_MS // 50):
        if condition():
            return
        page.wait_for_timeout(50)
    raise AssertionError(f"still waiting, with this on the page:\n{page.inner_text('body')}")


def drawn_bars(page, chart, kind="layer"):
    """Each board's value in each slot, from the heights of its bars and the axis's labels.

    `kind` is "done" for the slots that have passed.
    """
    to_value, outlines = _outlines(page, chart, kind)
    bars = {name: re.findall(r",([^V]+)V([^H]+)H", outline) for name, outline in outlines}
    return {name: np.diff(to_value(np.array(ends, float))).ravel() for name, ends in bars.items()}


def drawn_levels(page):
    """How full each store is drawn at each edge of a slot, in per cent."""
    to_value, outlines = _outlines(page, "#stored", "level")
    return {n: to_value(np.array(re.findall(r",([^LM]+)", line), float)) for n, line in outlines}


def _outlines(page, chart, kind):
    ticks, outlines = page.locator(chart).evaluate(
        """(chart, kind) => [
            [...chart.querySelectorAll('.y .tick')].map(
                tick => [tick.transform.baseVal[0].matrix.f, tick.textContent]),
            [...chart.querySelectorAll('.' + kind)].map(
                path => [path.dataset.board, path.getAttribute('d')]),
        ]""",
        kind,
    )
    if not outlines:
        return None, []
    pixels, labels = zip(*ticks, strict=True)
    return np.poly1d(np.polyfit(pixels, [number(each.rstrip("%")) for each in labels], 1)), outlines


def number(text):
    return float(text.replace("−", "-").replace(",", ""))
