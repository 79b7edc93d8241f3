"""`import --network`."""

from math import inf, radians
from pathlib import Path

import pytest

from gridgossip import reference
from gridgossip.cli import main
from gridgossip.files.scenario import load_scenario
from gridgossip.model.plan import line_flows
from gridgossip.runs.simulation import Simulation

CASE = """\
function mpc = triangle
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0  0 0 0 1 1 0 10 1 1.1 0.9;
  2 1 30 0 0 0 1 1 0 10 1 1.1 0.9;
  3 1 90 0 2 0 1 1 0 10 1 1.1 0.9;
  4 4 50 0 0 0 1 1 0 10 1 1.1 0.9;
  5 1 0  0 0 0 1 1 0 10 1 1.1 0.9;
];
mpc.gen = [1 0 0 0 0 1 100 1 500 0; 3 0 0 0 0 1 100 1 50 0];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 40 0];
mpc.branch = [
  1 2 0 0.1 0 0  0 0 0   0 1 -30 30;
  2 3 0 0.2 0 99 0 0 0.5 2 1 -30 30;
  1 3 0 0.1 0 10 0 0 0   0 0 -30 30;
  1 3 0 0.1 0 70 0 0 0   0 1 -30 30;
  3 4 0 0.1 0 70 0 0 0   0 1 -30 30;
];
"""


def run(text, *options):
    Path("triangle.m").write_text(text)
    return main(["import", "triangle.m", "--force", *options])


def imported(text=CASE, *options):
    assert run(text, "--network", *options) == 0
    return load_scenario("boards.yaml")


def test_taps_ratings_shifts_shunts_and_outages_follow_matpowers_dc_model():
    fleet = imported()
    lines = {name: (line.reactance, line.max) for name, line in fleet.network.lines.items()}
    assert lines == {"1-2": (0.1, inf), "2-3": (0.1, 99), "1-3": (0.1, 10), "1-3_2": (0.1, 70)}
    assert [name for name, line in fleet.network.lines.items() if line.open] == ["1-3"]
    assert {bus: load[0] for bus, load in fleet.network.loads.items()} == {"2": 30, "3": 92}
    # The direct line takes a third of bus 2's load, two thirds of what goes to bus 3, and what the
    # shifter holds back from the other path.
    sent = (70 - 30 / 3 - 100 * radians(2) / 0.3) * 3 / 2
    optimum = reference.solve(fleet)
    assert optimum.cost == pytest.approx(10 * (30 + sent) + 40 * (92 - sent))
    assert line_flows(fleet, optimum.plan)["1-3_2"] == pytest.approx([70])


TWO_FEEDERS = """\
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0  0 0 0 1 1 0 20 1 1.1 0.9;
  2 1 60 0 0 0 1 1 0 20 1 1.1 0.9;
  3 2 0  0 0 0 1 1 0 20 1 1.1 0.9;
  4 1 30 0 0 0 1 1 0 20 1 1.1 0.9;
];
mpc.gen = [1 0 0 0 0 1 100 1 100 0; 3 0 0 0 0 1 100 1 100 0];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0];
mpc.branch = [
  1 2 0 0.1 0 0 0 0 0 0 1 -360 360;
  3 4 0 0.1 0 0 0 0 0 0 1 -360 360;
  2 4 0 0.1 0 0 0 0 0 0 0 -360 360;
];
"""


@pytest.mark.parametrize("tie", ["2 4 0 0.1", "2 4 0 0"])
def test_two_feeders_with_an_open_tie_each_serve_their_own_load(tie):
    end = Simulation(imported(TWO_FEEDERS.replace("2 4 0 0.1", tie))).run()
    assert end.converged and end.figures.cost == pytest.approx(1500, rel=1e-4)


def test_a_bus_that_no_branch_reaches_keeps_its_load_and_its_unit(capsys):
    fleet = imported(
        CASE.replace("5 1 0 ", "5 1 7 ").replace("; 3 0 0 0", "; 5 0 0 0").replace(" 70 ", " 0 ")
    )
    assert reference.solve(fleet).cost == pytest.approx(122 * 10 + 7 * 40)
    assert "no branch reaches" in capsys.readouterr().out


def test_without_the_flag_the_branches_are_not_even_read():
    assert run(CASE + "mpc.branch = damaged(mpc.branch);\n") == 0
    fleet = load_scenario("boards.yaml")
    assert (fleet.network, fleet.total_load.tolist(), fleet.notes) == (None, [120], ())
    assert "g2:  # bus 3\n" in Path("boards.yaml").read_text()


def test_reactances_in_ohms_are_followed_into_per_unit():
    fleet = imported(f"""{CASE.replace("0.5 2", "0.5 0")}
        Vbase = mpc.bus(1, BASE_KV) * 2e3;
        Sbase = mpc.baseMVA * 1e6;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
    """)
    assert fleet.network.lines["1-2"].reactance == pytest.approx(0.025)


def test_the_buses_share_a_load_file_and_the_shunts_stay_as_they_are(capsys):
    Path("load.csv").write_text("load\n20\n40\n")
    loads = imported(CASE, "--load", "load.csv", "--scale", "2").network.loads
    assert [loads[bus].tolist() for bus in "23"] == [[10, 20], [32, 62]]
    assert capsys.readouterr().out.count("no unit") == 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1 2 0 0.1", "1 2 0 0", "triangle.m:13: branch 1-2 has no reactance"),
        ("1 2 0 0.1", "1 9 0 0.1", "triangle.m:13: bus 9 is not in mpc.bus"),
        ("1 2 0 0.1", "1 1 0 0.1", "joins a bus to itself"),
        ("0 99", "0 -99", "negative rateA"),
        ("mpc.baseMVA = 100;", "", "no positive mpc.baseMVA"),
        ("mpc.branch", "mpc.other", "no mpc.branch table"),
        (CASE, "{}", "pglib-uc case has no network"),
    ],
)
def test_a_network_that_cannot_be_kept_is_refused(capsys, old, new, words):
    assert run(CASE.replace(old, new), "--network") == 2
    assert words in capsys.readouterr().err and not Path("boards.yaml").exists()


def test_lines_that_cannot_carry_the_load_are_named_after_the_file_is_written(capsys):
    assert run(CASE.replace("1 3 0 0.1 0 70", "1 3 0 0.1 0 20"), "--network") == 3
    assert "line 1-3_2 is overloaded" in capsys.readouterr().err and Path("boards.yaml").exists()
