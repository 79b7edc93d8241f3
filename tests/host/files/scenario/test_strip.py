import pytest

from gridgossip.boards.flashing.board import public_identity
from gridgossip.errors import InputError
from gridgossip.files.scenario import load_scenario, parse_scenario
from rigs.paths import SAMPLES


def test_the_board_is_told_its_strip_and_its_length():
    scenario = load_scenario(SAMPLES / "boards_v1_strip.yaml")
    told = [public_identity(scenario, n, b.hardware)["pins"] for n, b in scenario.boards.items()]
    assert [(pins["strip"], pins["strip_length"]) for pins in told] == [(18, 8), (8, 1)]


@pytest.mark.parametrize(
    ("pins", "words"),
    [
        ("strip: 18, strip_length: 0", "strip_length.*1"),
        ("strip: 18, strip_length: 300", "strip_length.*60"),
        ("strip: 18, strip_length: 2.5", "whole number"),
        ("strip_length: 8", "this board has no strip"),
        ("strip: 23", "GPIO 23 is not free"),
        ("strip: 15, button: 15", "GPIO 15 is already `button`"),
    ],
)
def test_a_strip_that_cannot_work_is_refused(pins, words):
    board = f"{{grid: {{import_price: 1}}, hardware: {{kind: pico, pins: {{{pins}}}}}}}"
    with pytest.raises(InputError, match=words):
        parse_scenario(f"boards: {{mains: {board}}}")
