"""Logs get shared, so whatever looks like a credential is left out of them."""

import math
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass

import numpy as np

HIDDEN = "***"
_SECRET_NAME = r"pass(?:word|wd|phrase)|secret|token|credential|api_?key|psk"
_URL_LOGIN = re.compile(r"(?<=://)\S*@")
_ASSIGNMENT = re.compile(rf"""((?:{_SECRET_NAME})=)(?:"[^"]*"|'[^']*'|[^\s&]+)""", re.IGNORECASE)


def redact_text(text: str) -> str:
    """Hide the login in a URL and the value in `token=...`."""
    text = _ASSIGNMENT.sub(rf"\1{HIDDEN}", _URL_LOGIN.sub(f"{HIDDEN}@", text))
    # SQLite refuses the lone surrogates that stand for undecodable bytes.
    return text.encode(errors="backslashreplace").decode()


def redact(value: object) -> object:
    """`value` as plain JSON data, less its secrets."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value) if field.repr}
    if isinstance(value, Mapping):
        return {
            str(key): HIDDEN if re.search(_SECRET_NAME, str(key), re.IGNORECASE) else redact(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | set | frozenset):
        return [redact(item) for item in value]
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    return redact_text(str(value))
