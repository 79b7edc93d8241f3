import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from gridgossip.model.snapshot import Event, Knobs
from gridgossip.runlog import audit, read_run
from gridgossip.views.report import tables, write_report
from gridgossip.views.report.summary import summary as cards
from rigs.chaos import Chaos
from rigs.live import causing, farm, roll_to
from rigs.logs import commits, fleet, open_log, snapshot, write_log
from rigs.paths import SAMPLES

QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]


def test_the_page_stands_alone_and_names_stay_text():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    name, long_name = "</title><script>document.title=1</script>", '"><img src=x>' + "w" * 90
    first = write_log("first.sqlite", fleet([name, long_name], name=name), committed=2)
    second = write_log("second.sqlite", method="euler", settings={name: name})
    address = write_report(first, other=second).resolve().as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 390, "height": 800})
        fetched = []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(address)
        assert fetched == [address]
        assert page.inner_text("h1") == f"{name} and pair"
        assert page.locator(".verdict").all_inner_texts() == [
            "dac: 2 hours committed for 26.00 EUR, and the audit finds no fault",
            "euler: Converged after 30 rounds",
        ]
        assert page.locator("img:visible").count() == 4  # what was committed; the rest is folded
        page.click("#boards summary")
        assert long_name in page.inner_text("#boards")
        assert page.locator("script").count() == 0
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 20
        assert all(widths)
        assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_run_cut_short_says_what_it_lacks():
    with open_log("run.sqlite", fleet()) as log:
        log.record(snapshot(fleet(), 10, shortfall=np.array([0, 1.5, 1e-9])))
        log.commit([*commits(fleet(), 0), *commits(fleet(), 3)])
        log.record(snapshot(fleet(), 20, 0.5, plan=None, figures=None))
        run = read_run(log.path)
    summary = cards([run], [audit(run)])
    assert "2 hours committed for 58.00 EUR, with 1 fault" in summary
    assert "does not meet the load" in summary
    assert "still going, or was cut short" in summary
    assert "from round 10" in summary
    assert "Up to 1.5 kW of load is unserved, in 1 slot" in summary
    assert "slots 2 to 3 (Day 1, 01:00)" in summary and "the log holds no commit" in summary


def test_a_board_that_was_away_is_named_though_the_audit_finds_nothing():
    with Chaos(farm()) as run:
        roll_to(run, 1)
        with causing(run, "left"):
            run.supervisor.turn(Knobs(out=frozenset({"gas"})))
        roll_to(run, 3)
        with causing(run, "joined"):
            run.supervisor.turn(Knobs())
        del run.fleet["boards"]["roof"]
        run.edit()
        roll_to(run, 5)
    assert not audit(run.logged)
    summary = cards([run.logged], [[]])
    assert ", but at times without gas<" in summary
    assert "gas committed nothing in slots 2 to 3 (from Day 1, " in summary


def test_a_log_with_nothing_in_it_still_reports():
    open_log("run.sqlite", fleet()).close()
    assert "No round was logged" in write_report("run.sqlite").read_text(encoding="utf-8")


def test_committed_energy_counts_the_length_of_a_slot():
    run = read_run(write_log("run.sqlite", fleet(slot_minutes=30), committed=2))
    cells = ("5.00", "1.00", "4.00", "26.00")
    fleet_row = "".join(f"<td><b>{cell}</b></td>" for cell in cells)
    assert fleet_row in tables.committed(run, {"a": "#000000", "b": "#000000"})


def test_imports_exports_and_unserved_load_are_each_given_whole():
    with open_log("run.sqlite", fleet("a", slot_minutes=30)) as log:
        for slot, (power, unserved) in enumerate([(6, 3), (-4, 0), (2, -1)]):
            done = {"generation": power, "storage": 0, "unserved": unserved}
            log.commit([replace(*commits(fleet("a"), slot), load=power + unserved, **done)])
    run = read_run(log.path)
    cells = re.findall(r">([^<]+)<", tables.committed(run, {"a": "#000000"}))
    row = dict(zip(cells[:8], cells[-8:], strict=True))
    assert (row["generated or imported (kWh)"], row["exported or consumed (kWh)"]) == (
        "4.00",
        "2.00",
    )
    assert (row["unserved (kWh)"], row["surplus (kWh)"]) == ("1.50", "0.50")
    assert "1.5 hours committed for 29.00 EUR, but 1.5 kWh of load went" in cards([run], [[]])


def test_an_early_fault_is_not_crowded_out_of_the_event_list():
    run = read_run(write_log("run.sqlite"))
    routine = [Event(2, 20, "input", None, "new load")] * 500
    listing = tables.events(replace(run, events=[*run.events, *routine]))
    assert "it lost its state" in listing
    assert "200 of 501" in listing


def test_a_rolling_run_leads_with_its_slots_and_faults_and_counts_rounds_by_re_plan():
    with closing(sqlite3.connect("run.sqlite")) as db:
        db.executescript((SAMPLES / "runlog_v2.sql").read_text(encoding="utf-8"))
    run = read_run("run.sqlite")
    page = write_report("run.sqlite").read_text(encoding="utf-8")
    header = page[: page.index("</header>")]
    assert "4 hours committed for" in header and "with 1 fault" in header
    assert "slot 2 (Day 1, 01:00)" in header
    assert "0.952 kW short: battery committed nothing" in header
    assert "Converged after" not in page
    assert [replan.slot for replan in run.replans] == [0, 1, 2, 3, 4]
    assert sum(replan.rounds for replan in run.replans) == run.samples[-1].round
    assert "Rounds per re-plan" in page and "Time per re-plan" in page
