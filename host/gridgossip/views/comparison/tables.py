"""A comparison in rows: one for each run to export, and one for each setting to read."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import fields
from math import isnan

from gridgossip.model.comparison import Setting, Trial, settings_of

HEAD = ("method", "topology", "loss", "converged", "rounds", "messages", "bytes", "error")
_KEYS = tuple(field.name for field in fields(Trial) if field.name != "history")


def records(runs: Sequence[Trial]) -> list[dict[str, object]]:
    return [{key: getattr(run, key) for key in _KEYS} for run in runs]


def as_json(runs: Sequence[Trial]) -> str:
    return json.dumps({"runs": records(runs)}) + "\n"


def as_csv(runs: Sequence[Trial]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, _KEYS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(records(runs))
    return text.getvalue()


def medians(runs: Sequence[Trial]) -> list[list[str]]:
    """Under `HEAD`."""
    return [
        [
            each.method,
            each.topology,
            f"{100 * each.loss:g}%",
            f"{sum(run.converged for run in each.runs)} of {len(each.runs)}",
            *(_median(each, figure, ",.0f") for figure in ("rounds", "messages", "bytes")),
            _median(each, "error", ".1e"),
        ]
        for each in settings_of(runs)
    ]


def failures(runs: Sequence[Trial]) -> list[str]:
    """Each reason once for a method and a topology."""
    reasons = (f"{run.method} on {run.topology}: {run.failure}" for run in runs if run.failure)
    return list(dict.fromkeys(reasons))


def _median(setting: Setting, figure: str, style: str) -> str:
    value = setting.median(figure)
    return "-" if isnan(value) else format(value, style)
