"""The fields of a case that the import leaves out. One that we do not know may limit a dispatch."""

import re
from collections.abc import Iterable

_MATPOWER = {
    "if": "limits on the flow through interfaces",
    "reserves": "reserves",
    "dcline": "DC lines",
    "dclinecost": "the costs of DC lines",
    "storage": "storage units",
    "softlims": "soft limits",
    **dict.fromkeys(("A", "l", "u", "z0", "zl", "zu"), "linear constraints"),
    **dict.fromkeys(("N", "H", "Cw", "fparm"), "general costs"),
}
# What is read or listed anyway, and what only names things or holds an earlier solution.
_MATPOWER_COVERED = re.compile(
    r"|version|baseMVA|bus|gen|branch|gencost|areas|gentype|genfuel|(\w+_)?names?"
    r"|f|et|success|iterations"
)
_PGLIB_UC_COVERED = re.compile(
    r"time_periods|demand|reserves|(thermal|renewable)_generators|name|must_run|startup"
    r"|piecewise_production|power_output_(minimum|maximum|t0)|unit_on_t0"
    r"|ramp_(up|down|startup|shutdown)_limit|time_(up|down)_(minimum|t0)"
)
_MOST_LISTED = 100


def matpower_extras(fields: Iterable[str]) -> list[str]:
    """A note, if there are any. `if.lims` is a part of the field `if`."""
    found: dict[str, list[str]] = {}
    for field in dict.fromkeys(field.partition(".")[0] for field in fields):
        if not _MATPOWER_COVERED.fullmatch(field):
            found.setdefault(_MATPOWER.get(field, "other fields"), []).append(f"mpc.{field}")
    return _note([f"{what} ({_listed(names)})" for what, names in found.items()])


def pglib_uc_extras(keys: Iterable[str]) -> list[str]:
    """A note, if there are any. The keys are those of the case and of all its units."""
    unknown = (key for key in dict.fromkeys(keys) if not _PGLIB_UC_COVERED.fullmatch(key))
    return _note([ascii(key[:60])[1:-1] for key in unknown])


def _note(parts: list[str]) -> list[str]:
    return [f"Also dropped, which may change the optimum: {_listed(parts)}."] if parts else []


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
