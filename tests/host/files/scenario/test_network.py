"""What `network` means, and what it refuses."""

import json
import re

import numpy as np
import pytest

from gridgossip import reference
from gridgossip.errors import InputError
from gridgossip.files.scenario import load_scenario
from gridgossip.fleet.incoming.inputs import parse_input
from gridgossip.fleet.timeline import Timeline
from gridgossip.model.plan import line_flows
from rigs.paths import REPOSITORY
from rigs.scenarios import SAMPLE, only_fault, read

AB = "ab: {from: a, to: b, max: [4, 5]}"


def text(lines=AB, network="loads: {b: [1, 2]}", board="bus: a", top=""):
    return f"""
        network:
          {network}
          lines: {{{lines}}}
        boards:
          one: {{generator: {{}}, {board}}}
          two: {{bus: b, load: 0.5}}
        {top}
    """


def test_the_sample_keeps_its_network():
    fleet = load_scenario(SAMPLE.with_name("boards_v1_network.yaml"))
    assert (list(fleet.network.buses), fleet.network.demand_bus) == (["1", "2", "3"], "3")
    assert fleet.total_load.tolist() == [65, 95]
    # The shifter drives 100 MW × 1.5° round a loop of reactance 0.4, against `short`.
    circulating = 100 * np.radians(1.5) / 0.4
    flows = line_flows(fleet, reference.solve(fleet).plan)
    assert flows["short"] == pytest.approx([0.75 * 55 + 0.5 * 10 - circulating, 40])


def test_the_sample_of_islands_keeps_its_open_line():
    fleet = load_scenario(SAMPLE.with_name("boards_v1_islands.yaml"))
    assert fleet.network.islands == [["hill", "town"], ["pier"]]
    assert reference.solve(fleet).cost == pytest.approx(10 * 0.05 + 2 * 0.5)


def test_bus_loads_are_enough_and_set_the_horizon():
    fleet = read(text())
    assert (fleet.slots, fleet.external_load.tolist()) == (2, [1, 2])
    assert fleet.total_load.tolist() == [1.5, 2.5]


def test_the_demand_stays_at_its_boards_bus_when_that_board_leaves():
    fleet = read(text(top="demand: {board: two, load: 1}")).without(["two"])
    assert (fleet.demand_board, fleet.network.demand_bus) == ("one", "b")
    assert line_flows(fleet, reference.solve(fleet).plan)["ab"] == pytest.approx([2, 3])


def test_a_bus_with_no_network_is_pointed_out():
    (note,) = read("boards: {a: {bus: barn, load: 1}}").notes
    assert "no `network`" in note


REFUSALS = {
    "board: every board needs a bus": text(board=""),
    "board: did you mean `barn`": text(f"{AB}, x: {{from: b, to: barn}}", board="bus: bran"),
    "load: no line reaches a bus called `c`": text(network="loads: {c: 1}"),
    "demand: no line reaches a bus called `z`": text(top="demand: {bus: z}"),
    "line: both ends are at bus `a`": text(f"{AB}, aa: {{from: a, to: a}}"),
    "line: it cannot be 0": text("ab: {from: a, to: b, reactance: 0}"),
    "line: cancels the rest of a loop": text(f"{AB}, x: {{from: a, to: b, reactance: -1}}"),
    "line: at least 0": text("ab: {from: a, to: b, max: -1}"),
    "line: `from` is missing": text("ab: {to: b}"),
    "line: did you mean `from`": text("ab: {form: a, to: b}"),
    "line: did you mean `max`": text("ab: {from: a, to: b, limit: 3}"),
    "line: add `base_power`": text("ab: {from: a, to: b, phase_shift: 3}"),
    "line: put them in { }: from, to": text("ab: [a, b]"),
    "line: this list has 3": text("ab: {from: a, to: b, max: [1, 2, 3]}"),
    "lines: give at least 1": text(""),
    "loads: as in `b: 2.5`": text(network="loads: [1, 2]"),
}


@pytest.mark.parametrize(("words", "document"), REFUSALS.items(), ids=REFUSALS)
def test_each_fault_is_reported_once_with_its_fix(words, document):
    assert words.partition(": ")[2] in str(only_fault(document))


def test_every_piece_that_is_cut_off_is_named_since_a_misspelt_bus_makes_one():
    lines = f"{AB}, bc: {{from: b, to: c}}, pq: {{from: p, to: q}}, xy: {{from: x, to: y}}"
    assert [note.split(": ")[-1] for note in read(text(lines)).notes] == [
        "No line joins p and q to a, b and c, so they are separate islands.",
        "No line joins x and y to a, b and c, so they are separate islands.",
    ]


def test_files_and_lists_follow_the_clock(tmp_path):
    (tmp_path / "town.csv").write_text("load W\n1000\n2000\n3000\n4000\n")
    (path := tmp_path / "f.yaml").write_text(text(network="loads: {b: {file: town.csv}}"))
    network = Timeline(load_scenario(path)).network(1, 4)
    assert network.loads["b"] == pytest.approx([2, 3, 4, 3])
    assert network.lines["ab"].max.tolist() == [5, 4, 5, 4]


def streamed(fleet, *messages):
    timeline = Timeline(fleet)
    for message in messages:
        change = parse_input(json.dumps(message), fleet, 0)
        for key, values in change.series.items():
            timeline.set(key, change.slot, values)
    return timeline.network(0, 3)


def test_a_lines_limit_and_any_buss_load_can_be_streamed():
    network = streamed(
        read(text()), {"line": "ab", "max": 1, "slot": 1}, {"bus": "a", "load": [-7]}
    )
    assert network.lines["ab"].max.tolist() == [4, 1, 1]
    assert [network.loads[bus].tolist() for bus in "ab"] == [[-7, 0, 0], [1, 2, 1]]


@pytest.mark.parametrize(
    ("message", "refusal"),
    [
        ({"line": "ba", "max": 1}, "there is no line 'ba'"),
        ({"bus": ["a"], "load": 1}, "there is no bus"),
        ({"line": "ab", "max": -1}, "at least 0"),
        ({"line": "ab", "load": 1}, "its only one is max"),
        ({"bus": "a", "board": "one", "load": 1}, "both bus and board"),
        ({"bus": "a"}, "sets nothing"),
    ],
)
def test_bad_network_inputs_are_refused(message, refusal):
    with pytest.raises(InputError, match=refusal):
        streamed(read(text()), message)


def test_the_manuals_example_has_the_prices_that_it_says():
    manual = (REPOSITORY / "docs" / "network.md").read_text("utf-8")
    example, _, result = re.findall(r"(?s)```(?:yaml|json)\n(.*?)```", manual)
    prices = reference.solve(read(example)).plan.bus_prices
    for bus, said in json.loads(result)["buses"].items():
        assert prices[bus] == pytest.approx(said["price"])
