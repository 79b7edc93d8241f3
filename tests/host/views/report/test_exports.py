import csv
import json
import os
from datetime import UTC, datetime
from math import inf, nan
from pathlib import Path

import pytest

from gridgossip.cli import main
from gridgossip.model.plan import Figures
from gridgossip.runlog import new_log_path
from gridgossip.views.report import write_report
from rigs.logs import commits, fleet, open_log, snapshot, write_log

LOG = Path("run.sqlite")


def table(name):
    with (write_report(LOG, kind="csv") / f"{name}.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_csv_has_units_and_slots_from_one():
    write_log(LOG, fleet(start=datetime(2030, 1, 1, tzinfo=UTC)), committed=2)
    assert table("plan")[2] == {
        "slot": "4",
        "start": "2030-01-01T03:00:00+00:00",
        "board": "a",
        "generation (kW)": "4.0",
        "injection (kW)": "4.0",
        "storage (kW)": "0.0",
        "stored (kWh)": "5.0",
        "price (EUR/kWh)": "8.0",
    }
    assert [(row["slot"], row["cost (EUR)"]) for row in table("commits")[::2]] == [
        ("1", "4.0"),
        ("2", "9.0"),
    ]
    assert [row["gap"] for row in table("convergence")] == ["0.75", "0.4375", "0.0"]
    assert table("events")[0]["kind"] == "rebooted"


def test_a_changed_horizon_keeps_columns_and_times_right():
    before = fleet(slots=2, start=datetime(2030, 1, 1))
    with open_log(LOG, before) as log:
        log.record(snapshot(before, 10))
        log.commit(commits(before, 0))
        log.finish(snapshot(fleet(slots=3, slot_minutes=15), 20, window=1))
    assert [row["injection 3 (kW)"] for row in table("convergence")] == ["", "12.0"]
    assert [row["start"][11:16] for row in table("plan")[::2]] == ["01:00", "01:15", "01:30"]


def test_names_like_formulas_stay_text_and_negative_numbers_stay_numbers():
    formulas = ["=1+1", "+a", "-a", "@a", " =a", "＝a"]
    scenario = fleet([*formulas, 'a,"b"', "屋根"])
    with open_log(LOG, scenario) as log:
        log.commit(commits(scenario, 0))
        log.finish(snapshot(scenario, 10, -1))
    expected = {*(f"'{name}" for name in formulas), 'a,"b"', "屋根"}
    assert {row["board"] for row in table("plan")} == expected
    assert {row["board"] for row in table("commits")} == expected
    assert table("plan")[0]["generation (kW)"] == "-2.0"


def test_json_has_the_keys_of_simulate_and_the_logs(capsys):
    assert main(["report", str(write_log(LOG, committed=1)), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result == json.loads(write_report(LOG, kind="json").read_text())
    assert (result["converged"], result["rounds"], result["cost"]) == (True, 30, 112)
    assert result["boards"]["b"] == {
        "generation": [2, 4, 6],
        "injection": [2, 4, 6],
        "storage": [0, 0, 0],
        "stored": [5, 5, 5],
        "cost": 56,
        "bill": -56,
    }
    assert [row["mismatch"] for row in result["convergence"]] == [0.5, 0.25, 0]
    assert [(row["slot"], row["board"]) for row in result["commits"]] == [(1, "a"), (1, "b")]


def test_json_stays_valid_when_a_run_diverges():
    with open_log(LOG, fleet()) as log:
        log.finish(snapshot(fleet(), 10, nan, figures=Figures(inf, inf, nan)))
    result = json.loads(write_report(LOG, kind="json").read_text(), parse_constant=pytest.fail)
    assert (result["cost"], result["boards"]["a"]["generation"]) == (None, [None] * 3)


def test_the_default_run_is_the_newest(capsys):
    old, new = (write_log(new_log_path(name)) for name in ("z", "a"))
    os.utime(old, (1e9, 1e9))
    assert main(["report", "--format", "json"]) == 0
    assert capsys.readouterr().out.strip() == str(new.with_suffix(".json"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "no run log in ./runs"),
        ("absent.sqlite", "no such file"),
        ("run.sqlite -o run.sqlite", "overwrite its own log"),
        ("run.sqlite -o watts.sqlite", "ends in .html"),
        ("run.sqlite -o plan.csv", "ends in .html"),
        ("run.sqlite --format csv -o plan.csv", "give --out a folder"),
        ("run.sqlite --format csv -o watts.sqlite", "cannot write the report"),
        ("run.sqlite run.sqlite --format csv", "holds one run"),
        ("run.sqlite --json -o plan.json", "use --format json"),
        ("run.sqlite watts.sqlite", "cannot share axes"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(words, message, capsys):
    logs = [write_log(LOG), write_log("watts.sqlite", fleet(power_unit="W"))]
    before = {path: path.read_bytes() for path in logs}
    assert main(["report", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
