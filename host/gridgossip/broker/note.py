"""The note that tells other commands where a fleet's embedded broker is listening.

It holds no secret: whoever reads it takes the password from secrets.yaml.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gridgossip_broker.files import write_private

if TYPE_CHECKING:
    from gridgossip.model import Scenario

FOLDER = ".gridgossip"
VERSION = 1


@dataclass(frozen=True)
class Note:
    url: str
    accounts: bool


def note_path(scenario: "Scenario") -> Path:
    """Beside the fleet's file, so that the second terminal may be in any folder."""
    folder = scenario.path.parent if scenario.path else Path()
    digest = hashlib.sha256(scenario.name.encode()).hexdigest()[:12]
    return folder.absolute() / FOLDER / f"broker-{digest}.json"


def read_note(path: Path) -> Note | None:
    with suppress(OSError, ValueError):
        match json.loads(path.read_bytes()):
            case {"version": 1, "url": str(url), "accounts": bool(accounts)}:
                return Note(url, accounts)
    return None


@contextmanager
def posted(note: Note, path: Path) -> Iterator[None]:
    # In a read-only folder the run goes on, and other commands need --broker.
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, exist_ok=True)
        write_private(path, json.dumps({"version": VERSION, **asdict(note)}))
    try:
        yield
    finally:
        with suppress(OSError):
            if read_note(path) == note:  # A later run of the same fleet may have replaced it.
                path.unlink()
            path.parent.rmdir()
