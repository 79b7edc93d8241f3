"""`gridgossip stream`, as a process, into a fleet on a real broker."""

import subprocess
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from gridgossip import reference
from gridgossip.cli import main
from gridgossip.files.scenario import load_scenario
from gridgossip.model.plan import Plan, Schedule, evaluate, slot_costs
from gridgossip.model.settings import Settings
from gridgossip.runlog import read_run
from gridgossip.runs.live import RunOptions, Session
from rigs.brokers import start_broker
from rigs.live import command, events, farm, save, session_of, settles_on, wait, with_demand

TABLETOP = Path(str(files("gridgossip") / "cases" / "tabletop.yaml"))
WEEK = 7 * 24


def write_series(values, heading="Load (kW)", minutes=60, path="load.csv"):
    times = (datetime(2025, 3, 3) + timedelta(minutes=minutes * k) for k in range(len(values)))
    rows = [f"{time:%Y-%m-%d %H:%M},{value}" for time, value in zip(times, values, strict=True)]
    Path(path).write_text("\n".join([f"time,{heading}", *rows]) + "\n")
    return path


def ends(run, process, code=0):
    wait(run, lambda: process.poll() is not None)
    assert process.returncode == code, process.said()


@pytest.mark.slow
def test_a_file_in_real_time_and_sped_up():
    with session_of(farm(), rolling=True) as run:
        host, fleet = run.supervisor, with_demand([5, 6, 7, 8])
        watts = write_series([4000, 6000, 6000, 6000, 7000, 7000, 9000, 7000], "Load (W)", 30)
        prices = write_series([1500, 2500, 4000, 1000], "Price (EUR/MWh)", path="prices.csv")
        with (
            command("stream", watts) as load,
            command("stream", prices, "--as", "linear", "--board", "gas") as price,
        ):
            wait(run, lambda: len(events(run, "input")) == 2)
            fleet["boards"]["gas"]["generator"]["cost"]["linear"] = [1.5, 2.5, 4, 1]
            settles_on(run, fleet)
            assert (host.clock.slot, load.poll(), price.poll()) == (0, None, None)

        with command("stream", write_series([3, 4, 5]), "--speed", 7200) as stream:
            ends(run, stream)
        wait(run, lambda: host.balance.is_up_to_date and host.view.settled)
        assert host.clock.slot == 3  # and from here on in real time again
        commits = read_run(run.log.path).commits
        assert [c.load for c in commits if c.board == "mains"] == pytest.approx([3, 4, 5])


@pytest.mark.slow
def test_lines_from_standard_input_and_the_end_of_the_run():
    with start_broker("mosquitto") as broker:
        stream = ["stream", "--broker", broker.url]
        with session_of(farm(), broker.url, rolling=True) as run:
            with command(*stream, stdin=subprocess.PIPE) as lines:
                lines.stdin.write(b"\xef\xbb\xbf+6.\r\n")
                lines.stdin.flush()
                wait(run, lambda: events(run, "input"))  # each line goes as it comes
                settles_on(run, with_demand(6))
                lines.stdin.write(b'6,5\n\n{"lod": 1}\nnan\n[1, 2]\n{"available": 1}')
                lines.stdin.close()
                ends(run, lines, 2)
            for words in ("<stdin>:2: cannot read '6,5'", "did you mean load?", "sent 3 of 6"):
                assert words in lines.said()

            Path("charge.txt").write_text("5.5\n", encoding="utf-16")
            with (
                open("charge.txt") as file,
                command(*stream, "--as", "stored", stdin=file) as meter,
            ):
                ends(run, meter)
            wait(run, lambda: "measured 5.5 kWh" in events(run, "input")[-1].text)
            fleet = with_demand([1, 2, 6, 6])
            fleet["boards"]["roof"]["solar"]["available"] = 1
            fleet["boards"]["battery"]["storage"]["initial"] = 5.5
            settles_on(run, fleet)

            with command(*stream, write_series([4, 9e9])) as wrong:
                ends(run, wrong, 2)
            assert "load.csv: the load of mains is far beyond" in wrong.said()
            outlasting = ExitStack()
            player = outlasting.enter_context(command(*stream, write_series([3, 3])))
            wait(run, lambda: "demand" in events(run, "input")[-1].text)
        with outlasting:
            assert player.wait(60) == 1
            assert "the run ended in slot 1" in player.said()


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["gap.csv"], 2, "gap.csv:4: a gap of 1 value"),
        (["gap.csv", "--start", "2025-03-03T01:00"], 2, "gap.csv:4: a gap of 1 value"),
        (["gap.csv", "--start", "2025-03-03T03:00"], 1, "no run of the fleet 'farm'"),
        (["gap.csv", "--gaps", "hold"], 1, "no run of the fleet 'farm'"),
        (["odd.csv"], 1, "the last 30 minutes do not fill a slot"),
        (["boards.yaml"], 2, "this is not a time series"),
        (["odd.csv", "--as", "availble"], 2, "did you mean available?"),
        (["odd.csv", "--as", "linear"], 2, "several boards have linear"),
        (["odd.csv", "--as", "linear", "--board", "gas"], 2, "a price per energy is needed"),
        (["odd.csv", "--as", "stored"], 2, "cannot be played"),
        (["--speed", "10"], 2, "sent as they come"),
    ],
)
def test_what_is_wrong_is_said_before_anything_is_sent(words, code, message, capfd):
    save(farm())
    write_series([1, 2, "", 4, 5], path="gap.csv")
    write_series([1, 2, 3], minutes=30, path="odd.csv")
    assert main(["stream", *words]) == code
    assert message in capfd.readouterr().err


def made_up_week(day):
    """Quiet and busy days, a late weekend, and noise. A last day gives the last windows."""
    days = [(1, 0), (0.8, 0), (1.15, 1), (0.9, -1), (1.1, 0), (0.6, 3), (0.7, 2), (1, 0)]
    load = np.concatenate([scale * np.roll(day, late) for scale, late in days])
    return np.round(load * np.random.default_rng(4).uniform(0.85, 1.15, len(load)), 3)


def stretch(scenario, load, first, stored, output, final):
    """The tabletop fleet for `load` from slot `first`, with its day's sun and prices repeating."""
    boards = {}
    for name, board in scenario.boards.items():
        for key, day in board.series().items():
            board = board.with_series(key, np.resize(np.roll(day, -first), len(load)))
        boards[name] = board
    battery, diesel = boards["battery"], boards["diesel"]
    boards["battery"] = replace(
        battery, storage=replace(battery.storage, initial=stored, final=final)
    )
    boards["diesel"] = replace(diesel, source=replace(diesel.source, initial=output))
    return replace(scenario, slots=len(load), demand=load, boards=boards)


def central_cost(scenario, load):
    total, stored, output = 0.0, 8.0, 0.0
    for slot in range(WEEK):
        window = stretch(scenario, load[slot : slot + 24], slot, stored, output, final=8.0)
        plan = reference.solve(window).plan.boards
        total += sum(slot_costs(window.boards[name], plan[name], 1.0)[0] for name in plan)
        stored = float(np.clip(plan["battery"].stored[0], 6, 15))
        output = plan["diesel"].generation[0]
    return total


@pytest.mark.slow
def test_a_week_through_the_tabletop_fleet_matches_a_central_solver():
    Path("boards.yaml").write_bytes(TABLETOP.read_bytes())
    scenario = load_scenario("boards.yaml")
    load = made_up_week(scenario.demand)
    with (
        Session(scenario, Settings(rolling=True), RunOptions()) as run,
        command("stream", write_series(load), "--speed", "max") as stream,
    ):
        host = run.supervisor
        host.clock.last_slot = WEEK
        run.run_until(
            lambda: stream.poll() or (host.clock.slot == WEEK and host.balance.is_up_to_date)
        )
        assert stream.poll() is None, stream.said()
    commits = read_run(run.log.path).commits
    assert [commit.slot for commit in commits] == sorted([*range(WEEK)] * 4)
    schedules = {
        name: Schedule(
            *np.array([(c.generation, c.storage, c.stored) for c in commits if c.board == name]).T
        )
        for name in scenario.boards
    }
    week = stretch(scenario, load[:WEEK], 0, stored=8.0, output=0.0, final=None)
    figures = evaluate(week, Plan(schedules, np.zeros(WEEK)))
    assert max(figures.mismatch, figures.violation) <= 1e-4
    assert sum(commit.cost for commit in commits) == pytest.approx(figures.cost)
    central = central_cost(scenario, load)
    print(f"{host.view.round} rounds, cost {figures.cost:.4f} against {central:.4f}, {figures}")
    assert figures.gap(central) <= 0.005
