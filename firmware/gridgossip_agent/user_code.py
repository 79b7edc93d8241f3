"""A user's own file on a board: load it, and say at which of its lines something went wrong.

Its module is named for its content, as in `method_3fa2c19b04de`. So a configuration only names
code, and a board that has another version of the file does not have that module at all.
"""

import io
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HASH_LENGTH = 12
PREFIX = "user_"  # of the flashed file, so that a configuration can name no other module
_LONGEST_REASON = 200

# An emulated board has no flash, so its host puts each module's path and text here.
SOURCES: "dict[str, tuple[str, str]]" = {}
GIVEN: "dict[str, Any]" = {}  # and here the globals that each of them starts with


class Mistake(RuntimeError):
    """The file is missing or has failed."""

    @property
    def note(self) -> str:
        """What the board tells the user."""
        return str(self.args[0])


def load(module: str) -> "dict[str, Any]":
    """The file's globals. It runs afresh each time, so boards in one process share nothing."""
    try:
        if module not in SOURCES:
            return __import__(PREFIX + module).__dict__
        path, source = SOURCES[module]
        names = dict(GIVEN, __name__=PREFIX + module)
        exec(compile(source, path, "exec"), names)
        return names
    except Exception as error:
        is_missing = isinstance(error, ImportError) and PREFIX + module in str(error)
        raise Mistake(missing(module) if is_missing else blame(error, module))
    finally:
        sys.modules.pop(PREFIX + module, None)


def file_name(module: str) -> str:
    return module[: -HASH_LENGTH - 1] + ".py"


def missing(module: str) -> str:
    version = module[-HASH_LENGTH:]
    return f"it lacks version {version} of {file_name(module)}; reflash it with `gridgossip flash`"


def blame(error: Exception, module: str) -> str:
    """As "method.py:12: KeyError: 3", with the innermost line that is the user's own."""
    path = SOURCES[module][0] if module in SOURCES else module + ".py"
    mark, line = path + '", line ', ""
    for row in _traceback(error).split("\n"):
        if row.startswith('  File "') and mark in row:
            line = ":" + row.split(mark)[1].split(",")[0]
    reason = str(error)[:_LONGEST_REASON]
    return f"{file_name(module)}{line}: {type(error).__name__}" + (reason and ": " + reason)


def _traceback(error: Exception) -> str:
    """MicroPython tells where an error came from only as text."""
    text = io.StringIO()
    if sys.implementation.name == "micropython":
        sys.print_exception(error, text)  # type: ignore[attr-defined, unused-ignore]
    else:
        __import__("traceback").print_tb(error.__traceback__, file=text)
    return str(text.getvalue())
