"""What an import says that it has left out."""

import json
from pathlib import Path

import pytest

from gridgossip.cli import main

CASE = """function mpc = made_up
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 20 1 1.1 0.9; 2 1 60 0 0 0 1 1 0 20 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 100 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0];
mpc.bus_name = {'a'; 'b'};
mpc.genfuel = {'coal'};
limit = 10;
"""


def said(capsys, name, text, *flags, code=0):
    Path(name).write_text(text)
    assert main(["import", name, *flags]) == code
    return " ".join("".join(capsys.readouterr()).split())


@pytest.mark.parametrize("flags", [[], ["--network"]])
@pytest.mark.parametrize(
    ("more", "listed"),
    [
        (
            "mpc.if.map = [1 1]; mpc.if.lims = [1 -10 10]; mpc.reserves.req = 20;",
            "limits on the flow through interfaces (mpc.if), reserves (mpc.reserves).",
        ),
        ("mpc.A = sparse(1, 3, 1); mpc.u = limit;", "linear constraints (mpc.A, mpc.u)."),
        ("mpc.reserves = struct('req', 5);", "reserves (mpc.reserves)."),
        ("mpc.softlims.RATE_A.cost(1) = 5;", "soft limits (mpc.softlims)."),
        ("mpc.co2_cap = 5;", "other fields (mpc.co2_cap)."),
    ],
)
def test_every_further_field_of_a_matpower_case_is_listed(capsys, more, listed, flags):
    assert f"may change the optimum: {listed}" in said(capsys, "case.m", CASE + more, *flags)
    assert listed in " ".join(Path("boards.yaml").read_text().replace("#", "").split())


def test_names_and_plain_variables_are_not(capsys):
    assert "Also dropped" not in said(capsys, "case.m", CASE)


def test_unknown_keys_of_a_pglib_uc_case_are_listed(capsys):
    plant = {"power_output_minimum": [0], "power_output_maximum": [9], "daily_energy": 3}
    case = {"time_periods": 1, "demand": [5], "thermal_generators": {}, "storage_units": {"s": 1}}
    text = json.dumps(case | {"renewable_generators": {"river": plant}})
    assert "optimum: storage_units, daily_energy." in said(capsys, "case.json", text)


def test_a_pandapower_network_is_told_how_to_convert(capsys):
    text = '{"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": {}}'
    assert "to_mpc" in said(capsys, "net.json", text, code=2)
