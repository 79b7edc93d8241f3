import subprocess
import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from gridgossip.cli.demo import CASES
from rigs.pico import Pico


@pytest.fixture
def pico():
    with Pico() as board:
        yield board


@pytest.fixture
def fleet(pico):
    """Write a packaged case to boards.yaml, with one of its boards on the Pico."""

    def write(case, name, pins=None, **changes):
        yaml = YAML(typ="safe")
        fields = yaml.load(CASES / f"{case}.yaml") | changes
        fields["boards"][name]["hardware"] = {"kind": "pico", "port": pico.port, "pins": pins or {}}
        yaml.dump(fields, Path("boards.yaml"))

    return write


@pytest.fixture
def gridgossip():
    """Run a command as a user would, and insist on its exit code."""

    def command(*words, code=0):
        words = [sys.executable, "-m", "gridgossip", *words]
        result = subprocess.run(words, capture_output=True, encoding="utf-8")
        assert result.returncode == code, result.stdout + result.stderr
        return result

    return command
