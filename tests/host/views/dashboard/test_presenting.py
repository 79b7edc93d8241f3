"""A presenter's controls on a real run, against the reference solver on the same day."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from gridgossip import reference
from gridgossip.files.scenario import parse_scenario
from gridgossip.model.plan import line_flows, slot_costs
from gridgossip.runlog import read_run
from rigs.dashboard import ask, drawn_bars, number, until

LOAD = [2, 4, 9, 6]


def feeder(slot=0, stored=1.0, cable=3.0):
    """The window at `slot`. Strictly convex costs leave one optimum. None stored, no battery."""
    boards = {
        "hydro": {"bus": "hill", "generator": {"cost": {"linear": 0.1, "quadratic": 0.01}}},
        "diesel": {"bus": "town", "generator": {"cost": {"linear": 0.2, "quadratic": 0.02}}},
    }
    if stored is not None:
        battery = {"max": 4, "initial": min(max(stored, 0), 4), "final": 1, "charge_max": 2}
        boards["battery"] = {"bus": "town", "storage": battery}
    return {
        "name": "feeder",
        "horizon": {"slots": 4, "slot_minutes": 60},
        "demand": {"board": "diesel", "load": np.roll(LOAD, -slot).tolist()},
        "topology": "two_way_ring",
        "network": {"lines": {"cable": {"from": "hill", "to": "town", "max": cable}}},
        "boards": boards,
    }


def solve(*arguments, **options):
    scenario = parse_scenario(json.dumps(feeder(*arguments, **options)))
    return scenario, reference.solve(scenario)


def rolled(slots, stored=1.0):
    """The charge after so many slots, their cost, and what the diesel gave in each."""
    cost, diesel = 0.0, []
    for slot in range(slots):
        scenario, optimum = solve(slot, stored)
        plans = optimum.plan.boards
        cost += sum(slot_costs(board, plans[name], 1)[0] for name, board in scenario.boards.items())
        diesel.append(plans["diesel"].generation[0])
        stored = None if stored is None else plans["battery"].stored[0]
    return stored, cost, diesel


def see(page, slot, cable=3.0):
    scenario, optimum = solve(slot, rolled(slot)[0], cable)
    flow = line_flows(scenario, optimum.plan)["cable"][0]
    wanted = {f"[data-bus={bus}] .price": p[0] for bus, p in optimum.plan.bus_prices.items()}
    wanted |= {"#cost": optimum.cost, "#optimum": optimum.cost, ".flow .figure": flow}

    def is_shown():
        texts = [page.inner_text(each) for each in ("#time", "#verdict strong", *wanted)]
        if texts[:2] != [f"{slot:02}:00", "The boards agree"] or "–" in texts:
            return False
        figures = [number(text.split()[0]) for text in texts[2:]]
        return figures == pytest.approx(list(wanted.values()), abs=1.1e-3, rel=1e-3)

    until(page, is_shown)
    return optimum


@pytest.mark.slow
def test_the_clock_the_rounds_and_a_line(start, visit):
    Path("boards.yaml").write_text(json.dumps(feeder()))
    url, watch_url = start("run", "--emulate")
    page = visit(url)
    see(page, 0)

    page.get_by_role("button", name="Step slot").click()
    see(page, 1)
    page.get_by_label("Jump to a time").select_option(label="03:00")
    see(page, 3)
    (_, cost, diesel), (_, cost_without, _) = rolled(3), rolled(3, stored=None)
    said = re.search(r"saved (\S+) EUR so far: (\S+) against (\S+)", page.inner_text("#saving"))
    saving = [cost_without - cost, cost, cost_without]
    assert list(map(number, said.groups())) == pytest.approx(saving, abs=0.0051)
    until(
        page, lambda: np.allclose(drawn_bars(page, "#power", "done")["diesel"], diesel, atol=0.03)
    )

    page.click("button.flow")
    page.get_by_label("Rating").fill("50")
    prices = {bus: each[0] for bus, each in see(page, 3, cable=1.5).plan.bus_prices.items()}
    expect(page.locator("#wires .line.full")).to_have_count(1)
    expect(page.locator("#reason")).to_contain_text("Full, with 1.5 kW from hill to town")

    page.get_by_role("button", name="The gossip").click()
    for name, bus in (("hydro", "hill"), ("diesel", "town")):
        price = page.inner_text(f".board[title^='{name}:'] .price")
        assert number(price) == pytest.approx(prices[bus], abs=1e-3)
    page.select_option("#board", "hydro")
    expect(page.locator("#reason")).to_contain_text("one more unit meets the price, 0.13 EUR/kWh")

    page.get_by_label("Slow rounds").fill("9")
    page.get_by_label("Message loss").fill("50")
    page.select_option("#board", "battery")
    page.get_by_role("button", name="Take out").click()
    expect(page.locator("#verdict strong")).to_have_text("Held at round 0")
    held, fates = 0, set()

    def has_reached(round_):
        fates.update(lost for *_, lost in json.loads(ask(url, "/state").text)["messages"])
        return page.inner_text("#verdict strong") == f"Held at round {round_}"

    while fates != {True, False}:
        page.get_by_role("button", name="Step round").click()
        held += 1
        until(page, lambda held=held: has_reached(held))

    page.get_by_role("button", name="Reset").click()
    page.get_by_role("button", name="The wires").click()
    see(page, 3)
    page.get_by_role("button", name="Restart").click()
    see(page, 0)
    expect(page.locator("#power .done")).to_have_count(0)
    first, _ = (read_run(path) for path in sorted(Path("runs").glob("*.sqlite")))
    assert sum(commit.cost for commit in first.commits) == pytest.approx(cost, rel=1e-3)

    page.get_by_label("Clock", exact=True).fill("6")
    expect(page.locator("#power .done")).to_have_count(3)
    assert ask(watch_url, "/moves?watch", {"move": "restart"}).status == 403
