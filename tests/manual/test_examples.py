"""The manual's files, commands and scripts, tried in the order in which a reader meets them."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import pytest

import gridgossip
from gridgossip import cli
from gridgossip.broker.secrets import wifi_credentials
from rigs.manual import PAGES, blocks, furnish, name_of, prose, save_fleet, write_series
from rigs.paths import REPOSITORY

# These need a board, another computer, or a port that is not ours to take. Here they are only
# parsed: tests/pico and tests/mqtt_broker run them.
ELSEWHERE = {"init", "boards", "flash", "doctor", "logs", "broker", "--broker", "--listen"}
ELSEWHERE |= {"--agents-only", "--home-assistant"}
KEEPS_GOING = {"--live", "--follow", "--dashboard", "--dashboard-at"}
MOST = {"--slots": 4, "--rounds": 200, "--seeds": 1}  # a longer run would show no more
CASE = """function mpc = case
mpc.version = '2'; mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 345 1 1.1 0.9; 2 1 50 0 0 0 1 1 0 345 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 80 0; 2 0 0 0 0 1 100 1 80 0];
mpc.branch = [1 2 0 0.1 0 40 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 3 0.1 5 0; 2 0 0 3 0.1 20 0];
"""


def pages_with(*languages):
    some = [page for page in PAGES if any(block.language in languages for block in blocks(page))]
    return pytest.mark.parametrize("page", some, ids=name_of)


@pages_with("yaml")
def test_every_file_passes_check(page):
    furnish(page)
    for block in (each for each in blocks(page) if each.language == "yaml"):
        if "wifi_ssid" in block.text:
            Path("secrets.yaml").write_text(block.text, encoding="utf-8")
            network, password = wifi_credentials(gridgossip.load_scenario("boards.yaml"))
            assert re.findall("'(.+)'", block.text) == [network, password]
        else:
            save_fleet(block, "boards.yaml")
            assert cli.main(["check"]) == 0, block.text


@pages_with("sh", "bat")
def test_every_command_has_the_options_that_it_is_given(page):
    for words in (words for block in blocks(page) for words in block.commands):
        assert cli._parse(words).handler


def test_every_option_in_the_text_exists(capsys):
    for verb in cli.VERBS:
        with pytest.raises(SystemExit):
            cli.main([verb, "--help"])
    options = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
    for page in PAGES:
        spans = re.findall(r"`([^`]+)`", prose(page))
        ours = [
            s for s in spans if s.startswith(("--", "gridgossip ")) or s.split()[0] in cli.VERBS
        ]
        assert set(re.findall(r"--[a-z][\w-]*", " ".join(ours))) <= options, name_of(page)


def test_every_input_message_is_taken():
    examples = prose_section(REPOSITORY / "docs/topics.md", "input")
    tabletop = gridgossip.load_scenario(REPOSITORY / "boards.yaml")
    with gridgossip.Fleet(tabletop, runtime="simulated") as fleet:
        for message in map(json.loads, examples.splitlines()):
            fleet.feed(**message if isinstance(message, dict) else {"load": message})
        assert fleet.settle().converged


def prose_section(page, heading):
    """The first block of JSON under a heading."""
    text = page.read_text(encoding="utf-8")
    return re.search(rf"## {heading}\n.*?```json\n(.*?)```", text, re.DOTALL)[1]


@pytest.mark.slow
@pages_with("sh", "python")
def test_a_reader_can_follow_the_page(page, monkeypatch, request):
    monkeypatch.setenv("SSH_CONNECTION", "")  # so that `demo --live` finds no screen
    for key in ("DISPLAY", "WAYLAND_DISPLAY", "WSL_DISTRO_NAME"):
        monkeypatch.delenv(key, raising=False)
    furnish(page)
    names = {"gridgossip": gridgossip}
    for block in blocks(page):
        if block.language == "yaml" and "wifi_ssid" not in block.text:
            if save_fleet(block, "example.yaml"):
                os.replace("example.yaml", "boards.yaml")
        elif block.language == "python":
            run_script(block.text, names, request)
        for words in block.commands if block.language == "sh" else ():
            if not ELSEWHERE.intersection(words):
                run_command(words)


def run_script(text, names, request):
    code = compile(text, "the manual", "exec")
    if not re.search(r"^(from|import) machine", text, re.MULTILINE):  # that is for a board
        exec(code, names)
    for test in re.findall(r"^def (test_\w+)", text, re.MULTILINE):
        names[test](request.getfixturevalue("gridgossip_fleet"))


def run_command(words):
    for word in words:
        if word.endswith(".csv"):
            write_series(word, Path(word).stem, {"column": "Total"} if "Total" in words else {})
        elif word.endswith(".m"):
            Path(word).write_text(CASE)
    words = [
        str(min(int(word), MOST[flag])) if flag in MOST else word
        for flag, word in pairwise(["", *words])
    ]
    if words[0] == "run" and "--emulate" not in words:
        words = [*words, "--emulate"]  # or a file with `hardware` would wait for its boards
    if words[0] == "stream":
        run_stream(words)
    elif KEEPS_GOING.intersection(words) and not {"--slots", "max"} <= set(words):
        with running(words):
            pass
    else:
        assert cli.main(words) == 0, words


def run_stream(words):
    """It is fed to a run, which must say that something has come."""
    with (
        running(["run", "--follow", "--emulate"]) as run,
        started(words, stdin=subprocess.PIPE, stderr=None) as stream,
    ):
        stream.stdin.write("2.5\n")
        stream.stdin.flush()
        read_until(run, r"^new | measured ")


@contextmanager
def running(words):
    """Until its boards are there. A page is served on loopback, wherever the manual puts it."""
    if {"--live", "--dashboard", "--dashboard-at"}.intersection(words):
        words = [*words, "--dashboard-at", "127.0.0.1:0"]
    with started(words) as run:
        read_until(run, r" settled")
        yield run
        run.terminate()
        assert run.wait() == 0, words


@contextmanager
def started(words, **options):
    command = [sys.executable, "-m", "gridgossip", *words]
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **streams | options) as process:
        try:
            yield process
        finally:
            process.terminate()


def read_until(process, pattern):
    said = []
    for line in process.stderr:
        if re.search(pattern, line):
            return
        said.append(line)
    pytest.fail("".join(said))
