"""Where logs go unless the user names a path: ./runs, or a temporary folder if it is read-only."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from sqlite3 import Error

from gridgossip.errors import InputError, Problem
from gridgossip.runlog import store

FOLDER = Path("runs")
SUFFIX = ".sqlite"


def new_log_path(scenario_name: str) -> Path:
    """Reserve a name with an empty file, so that runs begun in the same second do not meet."""
    name = re.sub(r"\W+", "-", scenario_name)[:40].strip("-") or "run"
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    with suppress(OSError):
        return _reserve(FOLDER, stem)
    try:
        return _reserve(Path(tempfile.mkdtemp(prefix="gridgossip-runs-")), stem)
    except OSError as error:
        cause = f"cannot keep run logs here, nor in a temporary folder ({error.strerror})"
        fix = "work in a folder that you can write to, or name the log with --log"
        raise InputError(Problem(cause, fix, FOLDER)) from None


def newest_log(scenario_name: str | None = None) -> Path | None:
    """The log in ./runs that was written to last, of any fleet or of the named one."""
    return next(logs_of(scenario_name), None)


def logs_of(scenario_name: str | None) -> Iterator[Path]:
    """Those in ./runs, newest first."""
    logs = [path for path in FOLDER.glob(f"*{SUFFIX}") if path.is_file() and path.stat().st_size]
    for path in sorted(logs, key=_last_written, reverse=True):
        if scenario_name is None or _fleet_name(path) == scenario_name:
            yield path


def _reserve(folder: Path, stem: str) -> Path:
    folder.mkdir(exist_ok=True)
    path, copies = folder / f"{stem}{SUFFIX}", count(2)
    while True:
        with suppress(FileExistsError):
            path.touch(exist_ok=False)
            return path
        path = folder / f"{stem}-{next(copies)}{SUFFIX}"


def _last_written(path: Path) -> int:
    written = path.stat().st_mtime_ns
    try:
        recent = Path(f"{path}-wal").stat()
    except OSError:
        return written
    return max(written, recent.st_mtime_ns) if recent.st_size else written


def _fleet_name(path: Path) -> str | None:
    try:
        with closing(store.connect(path, "mode=ro")) as db:
            return next((str(name) for (name,) in db.execute("SELECT name FROM run")), None)
    except Error:
        return None
