"""The manual's pages as data, and a folder in which a reader could follow them."""

import json
import re
import shlex
import shutil
import textwrap
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from ruamel.yaml import YAML

from rigs.paths import REPOSITORY

PAGES = [
    REPOSITORY / "README.md",
    *sorted(REPOSITORY.glob("docs/*.md")),
    *sorted(REPOSITORY.glob("examples/*/README.md")),
]
_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"(?:^|\| )\s*(?:\S+[/\\])?gridgossip ([^#\n]+)", re.MULTILINE)
_A_FLEET = {"demand": {"load": 1}, "boards": {"supply": {"grid": {"import_price": 0.3}}}}
# Where an excerpt of a file belongs, by its first key. Any other is a board's name.
_PLACES = {
    (): ("horizon", "demand", "boards", "network", "topology", "method", "name", "version"),
    ("boards", "unit"): ("hardware", "storage", "generator", "solar", "flexible_load", "grid"),
    ("boards", "supply", "grid"): ("import_price",),
}


@dataclass(frozen=True)
class Block:
    language: str
    text: str

    @property
    def commands(self):
        """The words after `gridgossip`, on each line that runs it."""
        lines = _COMMAND.findall(self.text.replace("\\\n", " "))
        return [shlex.split(line) for line in lines] if self.language in ("sh", "bat") else []


def name_of(page):
    return page.relative_to(REPOSITORY).as_posix()


def blocks(page):
    found = _FENCED.findall(page.read_text(encoding="utf-8"))
    return [Block(language, textwrap.dedent(text)) for language, text in found]


def prose(page):
    return _FENCED.sub("", page.read_text(encoding="utf-8"))


def furnish(page):
    """Put into the working folder what a reader has: a checkout, and some files of their own."""
    for folder in ("examples", "host/gridgossip/cases"):
        shutil.copytree(REPOSITORY / folder, folder)
    for file in ("boards.yaml", "examples/own_method/method.py"):
        shutil.copy(REPOSITORY / file, ".")
    for block in blocks(page):
        if named := block.language == "python" and re.match(r'"""(\w+\.py):', block.text):
            Path(named[1]).write_text(block.text, encoding="utf-8")


def save_fleet(block, path):
    """Save a whole file as it is, or an excerpt within a small fleet. Returns True if whole."""
    keys = YAML(typ="base", pure=True).load(block.text)
    for key, reference in _references(keys):
        write_series(reference["file"], key, reference, keys.get("horizon", {}).get("start"))
    if is_whole := "boards" in keys and bool(keys.keys() & {"demand", "network"}):
        Path(path).write_text(block.text, encoding="utf-8")
        return is_whole
    first = next(iter(keys))
    place = next((place for place, own in _PLACES.items() if first in own), ("boards",))
    excerpt = json.loads(json.dumps(YAML(typ="safe", pure=True).load(block.text), default=str))
    for key in reversed(place):
        excerpt = {key: excerpt}
    fleet = _merged(_A_FLEET, excerpt)
    if isinstance(links := fleet.get("topology"), dict):
        names = [name for each in links.values() for link in each for name in link[:2]]
        fleet["boards"] = dict.fromkeys(names, _A_FLEET["boards"]["supply"])
    Path(path).write_text(json.dumps(fleet), encoding="utf-8")
    return False


def write_series(path, key, options=(), start=None):
    """Three days by the hour, as the reader's own export might be."""
    if Path(path).exists():
        return
    options = dict(options)
    began = datetime.fromisoformat(options.get("start", start or "2025-06-02"))
    usual, unit = (0.2, "EUR/kWh") if "price" in key else (1, options.get("unit", "kW"))
    rows = (f"{began + timedelta(hours=at)},{usual * (1 + at % 5 / 10):.2f}" for at in range(72))
    heading = f"time,{options.get('column', key)} [{unit}]"
    Path(path).write_text("\n".join([heading, *rows]), encoding="utf-8")


def _references(keys):
    for key, value in keys.items() if isinstance(keys, dict) else ():
        if isinstance(value, dict) and "file" in value:
            yield key, value
        else:
            yield from _references(value)


def _merged(old, new):
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}
