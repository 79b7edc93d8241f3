"""A method's parameters, as `--set` and `options=` give them."""

import json
from collections.abc import Mapping

from gridgossip.errors import InputError, Problem

Option = bool | int | float | str | list["Option"]
Options = Mapping[str, Option]

# What each built-in method lets a user set. A user's own takes anything.
PARAMETERS = {
    "dac": ("nu", "beta", "gamma", "tau"),
    "admm": ("kappa", "rho", "sigma"),
    "euler": ("epsilon", "alpha", "beta", "nu1", "nu2", "step"),
}
_LEAST, _MOST = 1e-9, 1e4  # of those
_LARGEST = 1e9  # of any number, so that every board holds it as an integer or a float32
_MOST_BYTES = 1000


def checked(given: object, built_in: str | None) -> dict[str, Option]:
    """As plain values that can travel in a configuration, or InputError."""
    if not (isinstance(given, Mapping) and all(isinstance(key, str) and key for key in given)):
        fix = 'give a dict by name, such as options={"step": 2}'
        raise InputError(Problem(f"options is {given!r}", fix))
    options = {key: _plain(key, value) for key, value in given.items()}
    if len(json.dumps(options)) > _MOST_BYTES:
        cause = f"the method's options take over {_MOST_BYTES:,} bytes, and every board gets them"
        raise InputError(Problem(cause, "put long tables in the method's file"))
    if built_in and (problems := [p for k, v in options.items() if (p := _fault(built_in, k, v))]):
        raise InputError(*problems)
    return options


def _fault(method: str, key: str, value: Option) -> Problem | None:
    if key not in PARAMETERS[method]:
        fix = f"set one of {', '.join(PARAMETERS[method])}"
        return Problem(f"{method} has no parameter {key!r}", fix)
    if isinstance(value, bool | str | list) or not _LEAST <= value <= _MOST:
        fix = f"give a number from {_LEAST:g} to {_MOST:,g}"
        return Problem(f"{key} of {method} is {value!r}", fix)
    return None


def _plain(key: str, value: object) -> Option:
    if hasattr(value, "tolist"):  # of NumPy
        value = value.tolist()
    if isinstance(value, bool | str):
        return value
    if isinstance(value, list | tuple):
        return [_plain(key, each) for each in value]
    if isinstance(value, int | float) and -_LARGEST <= value <= _LARGEST:
        return value
    fix = f"give a number within ±{_LARGEST:g}, true or false, text, or a list of those"
    raise InputError(Problem(f"the option {key} is {value!r}", fix))
