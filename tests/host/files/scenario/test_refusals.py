"""Every fault is refused with its line, its cause and its fix."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridgossip.errors import InputError
from gridgossip.files.scenario import limits, load_scenario, parse_scenario
from rigs.scenarios import SAMPLE, faults, one_board, only_fault, read

BOARD_FAULTS = {
    "generator: {ramp_upp: 1}": "did you mean `ramp_up`",
    "Storage: {max: 1}": "did you mean `storage`",
    "battery: {max: 1}": "did you mean `storage`",
    "storage: {maximum: 1}": "did you mean `max`",
    "ramp_up: 1": "belongs under boards.NAME.generator",
    "generator: {linear: 1}": "boards.NAME.generator.cost",
    "generator: {max:3}": "space after the colon",
    "generator: {max: 1,5}": "decimal point",
    "generator: {max: }": "found nothing",
    "generator: 5": "expected `key: value` pairs",
    "storage: {initial: 1}": "`max` is missing",
    "load: .nan": "NaN",
    "load: [1, NaN]": "load[2]: NaN",
    "load: .inf": "cannot be infinite",
    "load: 1e999": "too large",
    "load: true": "expected a number",
    "load: 1:30": "expected a number",
    "load: 3 kW": "number alone",
    "load: load.csv": "{file: load.csv}",
    "load: []": "at least 1",
    "load: [[1]]": "found a list",
    "load: [1,5, 2,5]": "`1,5` could be one number or two",
    "generator: {cost: {polynomial: [0, 1,5]}}": "`1,5` could be one number or two",
    "load: 1, load: 2": "given twice",
    "load: {file: x.csv, colum: a}": "did you mean `column`",
    "generator: {min: 2, max: [3, 1, 1]}": "min 2 is above max 1 in slot 2 and 1 more",
    "generator: {max: -.inf}": "minus infinity",
    "generator: {ramp_down: -1}": "at least 0",
    "generator: {cost: {quadratic: -0.1}}": "not convex",
    "generator: {cost: {points: [[0, 0], [1, 2], [2, 3]]}}": "slope falls from 2 to 1",
    "generator: {cost: {points: [[0, 0], [0, 2]]}}": "rising power",
    "generator: {cost: {points: [[0, 0]]}}": "at least 2",
    "generator: {cost: {points: [[0, 0], [1, 2, 3]]}}": "at most 2",
    "generator: {cost: {polynomial: [0, 1, 3, -1]}, max: 1.01}": "curves down at power 1.01",
    "generator: {cost: {polynomial: [0, 1, 3, -1]}}": "with no max",
    "generator: {cost: {polynomial: [0, 0, 5, -4, 1]}, max: 3}": "curves down at power 1",
    "generator: {cost: {polynomial: [0, 0, 0, 1]}, min: -1}": "curves down at power -1",
    "generator: {cost: {polynomial: [0, 1], linear: 1}}": "same term",
    "grid: {import_price: [3, 1], export_price: 2}": "2 is above the import price 1 in slot 2",
    "grid: {import_price: -1, export_max: 1}": "0 is above the import price -1",
    "grid: {import_price: 1, export_max: -2}": "-2 is negative",
    "solar: {available: [100, -0.1]}": "-0.1 is negative",
    "solar: {available: 1}, generator: {}": "at most one source",
    "flexible_load: {value: {linear: 1, quadratic: -1}}": "fall-off is -1",
    "flexible_load: {value: {linaer: 1}}": "did you mean `linear`",
    "flexible_load: {value: 1, min: -1}": "-1 is negative",
    "injection: {min: 2, max: 1}": "min 2 is above max 1",
    "storage: {max: 5, initial: 50}": "outside the storage's limits",
    "storage: {min: 1, max: 5, initial: -1}": "outside the storage's limits",
    "storage: {min: 6, max: 5}": "6 is above max 5",
    "storage: {max: 5, final: 6}": "6 is above max 5",
    "storage: {max: 5, charge_efficiency: 95}": "0.95 for 95%",
    "storage: {max: 5, charge_efficiency: 95%}": "fraction",
    "storage: {max: 5, discharge_efficiency: 0}": "above 0",
    "storage: {max: 5, charge_cost: -1}": "a round trip earns nothing",
    "storage: {max: 5, discharge_cost: -1}": "a round trip earns nothing",
    "storage: {max: 5, charge_cost: -2, discharge_cost: 2, charge_efficiency: 0.9}": "earn 0.2",
    "storage: {max: [5, 1], min: 2}": "2 is above max 1 in slot 2",
    "storage: {max: [5, 1], final: 2}": "2 is above max 1",
    "storage: {max: 5, use: [1, -1]}": "at least 0",
    "injection: {min: [0, 2], max: 1}": "min 2 is above max 1 in slot 2",
    "grid: {import_price: 1, peak_price: -1}": "at least 0",
    "generator: {startup_cost: 5}": "`on_off: {start_cost",
    "flexible_load: {value: 1, max: 2, on_off: true}": "on_off: {}",
    "generator: {on_off: {}}": "needs a `max`",
    "generator: {min: -1, max: 2, on_off: {}}": "cannot be below 0",
    "generator: {max: 2, on_off: {min_up: 2}}": "did you mean `least_on`",
    "generator: {max: 2, on_off: {least_off: -1}}": "at least 0",
    "generator: {max: 2, initial: 1, on_off: {}}": "add `running: true`",
    "generator: {min: 1, max: 2, initial: 0, on_off: {running: true}}": "below its min",
    "generator: {max: 2, on_off: {}}, injection: {max: 1}": "limits on its injection",
    "storage: {max: 5, trips: [{leaves: 7am, returns: 17:00}]}": "24-hour clock",
    "storage: {max: 5, trips: [{leaves: 7:00, returns: 24:01}]}": "24-hour clock",
    "storage: {max: 5, trips: [{leaves: 7:00, returns: 07:00}]}": "at the same time",
    "storage: {max: 5, trips: [{leaves: 7:00}]}": "`returns` is missing",
    "storage: {max: 5, trips: {leaves: 7:00, returns: 9:00}}": "expected a list",
    "storage: {max: 5, trips: [{leaves: 7:00, returns: 9:00, need: 1}]}": "did you mean `needs`",
    "storage: {max: 5, trips: [{leaves: 7:00, returns: 9:00, needs: 80}]}": "not a percentage",
    "storage: {max: 5, trips: [{leaves: 7:00, returns: 9:00, uses: 6}]}": "more than the 5",
    "storage: {max: 5, trips: [{leaves: 7:00, returns: 9:00, days: mo}]}": "day of the week",
    "storage: {max: 5, trips: [{leaves: 7:00, returns: 9:00, days: sat}]}": "on which day",
    "storage: {max: 5, self_discharge: 1}": "below 1",
    "hardware: {kind: picow}": "did you mean `pico_w`",
    "hardware: {kind: pico, link: wifi}": "has no radio",
    "hardware: {kind: pico, pins: {knob: 15}}": "GPIO 26-28",
    "hardware: {kind: pico, pins: {button: 29}}": "GPIO 0-22, 25-28",
    "hardware: {kind: pico, pins: {button: 1.5}}": "whole number",
    "hardware: {kind: pico, pins: {led: LED, charge: 25}}": "already `led`",
    "hardware: {kind: pico, pins: {generation: 2, charge: 18}}": "share one PWM channel",
    "hardware: {kind: pico_w, pins: {led: 25}}": "or LED",
    "hardware: {kind: pico_w, pins: {knob: 26, button: 26}}": "already `button`",
    "hardware: {kind: pico_w, pins: {knob: 26, knob_controls: sun}}": "no sun to dim",
    "hardware: {kind: esp32, pins: {knob: 4}}": "while Wi-Fi is on",
    "hardware: {kind: esp32, pins: {led: LED}}": "no pin called LED",
    "hardware: {kind: esp32, pins: {charge: 34}}": "drive an output",
    "hardware: {kind: esp32, pins: {button: 6}}": "read a button",
}
FLEET_FAULTS = {
    "version: 0": "write one of 1",
    "power_unit: kw": "did you mean `kW`",
    "topology: rng": "did you mean `ring`",
    "topology: [[roof, mains]]": "one_way, two_way",
    "topology: {one_way: [[roof, mians]]}": "did you mean `mains`",
    "topology: {one_way: [[roof, roof]]}": "linked to itself",
    "topology: {one_way: [[roof, mains, 0]]}": "above 0",
    "topology: {two_way: [[roof, mains, -1]]}": "above 0",
    "topology: {one_way: [[roof]]}": "[sender, listener]",
    "topology: {two_way: [[roof, mains], [mains, roof]]}": "already hears",
    "demand: {board: rof}": "did you mean `roof`",
    "demand: 5": "board, load",
    "load: 5": "belongs under boards.NAME or demand",
    "horizon: {slots: 0}": "at least 1",
    "horizon: {slots: 1000000}": "at most 200000",
    "horizon: {slot_minutes: 0}": "at least 0.001",
    "horizon: {start: 01/02/2025}": "2024-06-01 06:00",
    "horizon: {timezone: Europe/Berln}": "did you mean `Europe/Berlin`",
    "horizon: {start: 2025-10-26 02:30, timezone: Europe/Berlin}": "offset from UTC",
    "horizon: {start: 2025-03-30 02:30, timezone: Europe/Berlin}": "the clocks change",
    "name: " + "x" * 65: "64 or fewer",
    'name: "a\\nb"': "cannot be printed",
    "broker: mqtt://localhost": "--broker",
    "name: !!python/name:os.getcwd": "tag",
    "name: *nowhere": "&nowhere",
    "name: &loop [*loop]": "refers to nothing",
    "name: [unclosed": "close the bracket",
    "name: 'unclosed": "close the bracket or quote",
    "\tname: x": "spaces in place of tabs",
    'name: "C:\\Users"': "Windows path",
    "name:\xa0x\nversion: 1": "no-break space",
    "name: \x07": "control character",
    "name: " + "[" * 40 + "]" * 40: "nested more than",
}


@pytest.mark.parametrize(("sections", "words"), BOARD_FAULTS.items())
def test_a_fault_in_a_board(sections, words):
    problem = only_fault(one_board(sections))
    assert words in str(problem)
    assert (problem.file, problem.line) == (Path("boards.yaml"), 3)


@pytest.mark.parametrize(("line", "words"), FLEET_FAULTS.items())
def test_a_fault_in_the_fleet(line, words):
    problem = only_fault(f"boards: {{roof: {{load: 1}}, mains: {{}}}}\n{line}\n")
    assert words in str(problem)
    assert problem.line == 2


def test_all_faults_come_at_once_in_the_order_of_their_lines():
    problems = faults("""
        power_unit: kVA
        horizon: {slots: 2}
        demand:
          load: [1, 2, 3]
        topology:
          two_way:
            - [a, b]
            - [a, c]
        boards:
          a:
            generator:
              cost: {quadratic: -1}
              rampup: 1
            storage:
              max: 1
              initial: 2
              charge_max: fast
          b:
            load:
              - 1
              - .nan
          a: {}
    """)
    assert [problem.line for problem in problems] == [1, 4, 8, 12, 13, 16, 17, 21, 22]


def test_a_fault_in_a_shared_block_is_told_once():
    assert only_fault("boards:\n  a: &a {load: x}\n  b: *a\n  c: {<<: *a}").line == 2


@pytest.mark.parametrize(
    "line",
    [
        "password: hunter2",
        "wifi: {ssid: home, key: hunter2}",
        "broker: {host: localhost, passwd: hunter2}",
        "mqtt: mqtt://me:hunter2@localhost",
        "name: !secret hunter2",
    ],
)
def test_a_password_is_refused_and_not_repeated(line):
    message = str(only_fault(one_board("load: 1", line)))
    assert "secrets.yaml" in message
    assert "hunter2" not in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("# a comment\n", "empty"),
        ("time,load\n1,2\n", "not a fleet file"),
        ("name: x", "`boards` is missing"),
        ("boards: {}", "at least 1"),
        ("boards: [a, b]", "each board's name"),
        ("bords: {a: {load: 1}}", "did you mean `boards`"),
        ("boards: {a: {generator: {}}}", "no load"),
        ("boards: {'': {load: 1}}", "expected a name"),
        ("boards: {a: {load: 1}}\n---\nname: x", "second document"),
        ("version: 2\nnew_key: 1", "upgrade GridGossip"),
        ("boards:\n  a:\n    load: 1,5", "decimal point"),
        ("horizon: {slots: 2}\nboards: {a: {load: [1,5, 2,5]}}", "decimal point"),
        ("boards: {a: {load: [1, 2]}, b: {load: [1, 2]}, c: {load: [1]}}", "boards.c.load"),
        ("boards: {a: &a {load: 1, hardware: {kind: pico, port: COM3}}, b: *a}", "already on COM3"),
    ],
)
def test_a_fault_in_the_file_as_a_whole(text, words):
    assert words in str(only_fault(text))


def test_self_discharge_is_judged_over_the_horizon_and_its_fix_works():
    def leaky(share, slots):
        top = f"horizon: {{slots: {slots}}}"
        return one_board(f"load: 1, storage: {{max: 1, self_discharge: {share}}}", top)

    assert read(leaky(0.5, 13)).boards["a"].storage.self_discharge == 0.5
    problem = only_fault(leaky(0.5, 14))
    assert "under 0.01%" in problem.cause
    assert read(leaky(re.search(r"below ([\d.]+)", problem.fix)[1], 14)).slots == 14


def test_an_esp32_on_usb_may_use_its_second_adc():
    fleet = read(one_board("hardware: {kind: esp32, link: usb, pins: {knob: 4}}"))
    assert fleet.boards["a"].hardware.pins.knob == 4


def test_a_file_that_cannot_be_read(tmp_path):
    (tmp_path / "ansi.yaml").write_bytes("boards:\r\n  Küche: {load: 1}".encode("cp1252"))
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    messages = {
        "ansi.yaml": "yaml:2: .*\n.*UTF-8",
        "huge.yaml": "32 MB",
        "no": "init",
        ".": "folder",
    }
    for name, words in messages.items():
        with pytest.raises(InputError, match=words):
            load_scenario(tmp_path / name)


def test_aliases_cannot_multiply_without_end():
    levels = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * 9)}]" for n in range(1, 30)]
    assert "aliases expanded" in only_fault("\n".join(["k0: &k0 x", *levels])).cause


def clones(count, slots):
    first = "b0: &unit {load: 1, generator: {max: 2, cost: {linear: 1}}}"
    rest = "".join(f"\n  b{n}: *unit" for n in range(1, count))
    return f"horizon: {{slots: {slots}}}\nboards:\n  {first}{rest}"


def test_the_limits_allow_ten_thousand_boards_and_refuse_far_more():
    assert read(clones(10_000, 24)).total_load.tolist() == [10_000] * 24
    assert "limit of 20,000" in only_fault(clones(20_001, 1)).cause
    assert "boards × slots" in only_fault(clones(101, 100_000)).cause


def test_a_flood_of_faults_is_cut_short():
    column = f"&a {{load: [{', '.join(['x'] * 1000)}]}}"
    assert (
        len(faults(f"boards:\n  a: {column}" + "".join(f"\n  b{n}: *a" for n in range(900)))) == 10
    )
    problems = faults("boards:" + "".join(f"\n  b{n}: {{load: x}}" for n in range(500)))
    assert len(problems) == limits.MAX_PROBLEMS + 1
    assert "more than these" in problems[-1].cause


WORDS = re.split(r"([\w.]+)", SAMPLE.read_text("utf-8"))
DAMAGE = [
    *"-:[]{}&*!#'\"\n\t%?|",
    "",
    "0",
    "-1",
    "1e15",
    "1e-320",
    ".inf",
    "null",
    "[]",
    "{}",
    "max",
]


@settings(max_examples=120)
@given(st.dictionaries(st.sampled_from(range(len(WORDS))), st.sampled_from(DAMAGE), max_size=3))
def test_a_damaged_file_gives_a_scenario_or_a_full_message(changes):
    text = "".join(changes.get(index, word) for index, word in enumerate(WORDS))
    try:
        fleet = parse_scenario(text, SAMPLE)
    except InputError as error:
        assert error.problems
        assert all(p.cause and p.fix and p.line for p in error.problems)
    else:
        for board in fleet.boards.values():
            assert (board.generator.min <= board.generator.max).all()
            assert {len(series) for series in board.series().values()} == {fleet.slots}
