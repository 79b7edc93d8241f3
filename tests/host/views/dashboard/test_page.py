"""The page in a real browser, on snapshots whose figures are known."""

import threading
from dataclasses import replace
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from gridgossip.model.commit import Mark
from gridgossip.model.day import Day, Saving
from gridgossip.model.scenario import Grid, Storage
from gridgossip.model.snapshot import BoardView, Event, Knobs, Message
from gridgossip.views.dashboard import address, serve, watch_link
from gridgossip.views.palette import board_colours
from rigs.dashboard import controls, drawn_bars, drawn_levels, until
from rigs.logs import commits, fleet, snapshot

ANY_PORT = "127.0.0.1:0"


def settled(scenario):
    names = list(scenario.boards)
    ring = {name: {names[index - 1]: 1.0} for index, name in enumerate(names)}
    return controls(snapshot(scenario, 10, 0.5), snapshot(scenario, 20, hears=ring))


def test_names_stay_text_and_nothing_comes_from_elsewhere(visit):
    names = ['"><img src=x onerror=alert(1)>' + "w" * 90, "__proto__", "</script><b>"]
    live = settled(fleet(names, name=names[2]))
    live.put(live.snapshot(), (Event(1.0, 5, "lost", names[0], f"{names[0]} is gone"),))
    with serve(live, ANY_PORT) as url:
        page = visit(url, 390, 844)
        expect(page.locator("h1")).to_have_text(names[2])
        expect(page.locator(".board .name")).to_have_text(names)
        expect(page.locator("#events")).to_have_text(f"{names[0]} is gone")
        page.locator("#power").press("ArrowRight")
        expect(page.locator("#readout th")).to_have_text([*names, "load", "stored", "price"])
        assert page.locator("main img, b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        fetched = page.evaluate("performance.getEntriesByType('resource').map(each => each.name)")
        assert f"{url}static/d3.js" in fetched
        assert all(each.startswith(url) for each in fetched)

        page.select_option("#board", "__proto__")
        page.click("#toggle")
        until(page, lambda: live.knobs().out == {"__proto__"})


def test_states_links_units_and_colours(visit):
    everyone = fleet("abc", power_unit="MW", currency="USD")
    live = settled(everyone)
    with serve(live, ANY_PORT) as url:
        page = visit(url)
        expect(page.locator(".board .hardware")).to_have_text(["real", "emulated", "emulated"])
        expect(page.locator(".board .charge")).to_have_text(["50%"] * 3)
        for chart, unit in (("#power", "(MW)"), ("#prices", "(USD/MWh)")):
            expect(page.locator(f"{chart} .y .title")).to_contain_text(unit)

        # Each link's arrowhead touches the board that listens.
        tiles = [tile.bounding_box() for tile in page.locator(".board").all()]
        centres = np.array([(t["x"] + t["width"] / 2, t["y"] + t["height"] / 2) for t in tiles])
        heads = [head.bounding_box() for head in page.locator(".link .heads").all()]
        nearest = [np.hypot(*(centres - (h["x"], h["y"])).T).argmin() for h in heads]
        assert nearest == [0, 1, 2]

        rest = snapshot(everyone.without("a"), 30, 0.9, hears=live.snapshot().hears)
        live.put(replace(rest, boards={"a": BoardView("lost", False), **rest.boards}))
        expect(page.locator(".board .state")).to_have_text(["lost", "solving", "solving"])
        expect(page.locator(".link.cut")).to_have_count(2)
        colour = board_colours("abc")["c"]
        for chart, paint in (("#power", "fill"), ("#stored", "stroke")):
            expect(page.locator(f"{chart} [data-board=c]")).to_have_attribute(paint, colour)
        for element in (".board >> nth=2", "#prices .curve >> nth=2", "#plan .key >> nth=2"):
            assert colour in page.get_attribute(element, "style")


def test_every_control_works_by_keyboard_and_another_page_follows(visit):
    live = settled(fleet())
    with serve(live, ANY_PORT) as url:
        page, other = visit(url), visit(url)
        page.bring_to_front()
        expect(page.locator("#pause")).to_be_enabled()
        # Two boards, the list, the button, the plan, the detail, then all but the cloud.
        keys = "Tab Tab Enter Tab Tab Enter Tab Tab Tab ArrowRight ArrowRight Tab End Tab End"
        keys += " ArrowLeft Tab Tab End Tab Tab Space"
        for key in keys.split():
            page.keyboard.press(key)
        wanted = Knobs(1.1, loss=0.5, round_ms=2000, paused=True, out=frozenset("b"), speed=3600)
        until(page, lambda: live.knobs() == wanted)
        settings = ["110%", "no solar", "50%", "2 s", "real time"]
        expect(other.locator("#controls .knob span")).to_have_text(settings)
        expect(other.locator("#pause")).to_have_text("Run")

        other.select_option("#board", "a")
        other.click("#toggle")
        expect(other.get_by_role("alert")).to_contain_text("Every board would be out")
        other.click("#reset")
        until(page, lambda: live.knobs() == Knobs())


def test_a_hundred_boards_on_a_touch_screen(visit):
    live = settled(fleet([f"unit {number}" for number in range(100)]))
    with serve(live, ANY_PORT) as url:
        page = visit(url, 390, 844, has_touch=True, is_mobile=True)
        expect(page.locator("#census")).to_have_text("100 settled · 1 real")
        bars = drawn_bars(page, "#power")
        assert len(bars) == 100
        assert np.allclose(list(bars.values()), [2, 4, 6], atol=0.05)
        assert page.evaluate("document.documentElement.scrollWidth") == 390

        page.tap(".board[title^='unit 25:']")
        expect(page.locator("#power .layer:not(.faded)")).to_have_attribute("data-board", "unit 25")
        page.tap("#toggle")
        page.tap("#load_scale")  # in its middle
        until(page, lambda: live.knobs() == Knobs(load_scale=1.5, out=frozenset({"unit 25"})))


def test_the_page_finds_the_next_run_by_itself(visit):
    with serve(settled(fleet()), ANY_PORT) as url:
        page = visit(url)
        expect(page.locator("h1")).to_have_text("pair")
    expect(page.locator("#verdict")).to_contain_text("Reconnecting")
    expect(page.locator("#pause")).to_be_disabled()
    scenario = fleet("xyz", slots=5, name="next")
    joining = dict.fromkeys("xyz", BoardView("joining", True))
    live = controls(snapshot(scenario, 0, 0, boards=joining, plan=None, figures=None))
    with serve(live, urlsplit(url).netloc):
        expect(page.locator("#verdict strong")).to_have_text("Waiting for boards")
        expect(page.locator("#pause")).to_be_enabled()
        page.hover("#power")
        live.put(snapshot(scenario, 20))
        expect(page.locator("#power .layer")).to_have_count(3)


def test_the_link_with_a_token_is_all_that_a_browser_needs(visit, monkeypatch):
    monkeypatch.setattr(address, "is_loopback", lambda host: False)
    live = settled(fleet())
    with serve(live, ANY_PORT) as url:
        page = visit(url)
        page.click("#pause")
        until(page, lambda: live.knobs().paused)
    with serve(live, urlsplit(url).netloc):
        expect(page.locator("#verdict strong")).to_have_text("This link has expired")


def test_another_website_cannot_read_drive_or_frame_it(browser):
    live = settled(fleet())
    with (
        serve(live, ANY_PORT) as url,
        ThreadingHTTPServer(("127.0.0.1", 0), SimpleHTTPRequestHandler) as site,
        browser.new_page() as page,
    ):
        Path("index.html").write_text(f'<iframe src="{url}"></iframe>')
        threading.Thread(target=site.serve_forever, args=[0.05], daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        site.shutdown()
        assert page.frames[1].locator("#controls").count() == 0
        outcomes = page.evaluate(
            """url => {
                const post = {method: 'POST', body: '{"paused": true}'};
                return Promise.allSettled([
                    fetch(url + 'state'),
                    fetch(url + 'knobs', {...post, headers: {'Content-Type': 'application/json'}}),
                    fetch(url + 'knobs', {...post, mode: 'no-cors'}),
                ]).then(all => all.map(each => each.status));
            }""",
            url,
        )
        assert outcomes == ["rejected"] * 3
        assert live.knobs() == Knobs()


def test_a_lost_broker_and_an_unsettled_slot_are_shown(visit):
    marks = [Mark(2, 0.1, "late"), Mark(18, -0.28, "the boards had not yet agreed")]
    live = controls(snapshot(fleet(), 20, marks=marks))
    with serve(live, ANY_PORT) as url:
        page = visit(url)
        expect(page.locator("#verdict strong")).to_have_text("The boards agree")
        expect(page.locator("#unsettled")).to_have_text(
            "2 slots ended unsettled. Latest: slot 19 (Day 1, 18:00), 0.28 kW short"
        )
        unknown = dict.fromkeys("ab", BoardView("unknown", emulated=True))
        nothing = {"plan": None, "figures": None, "optimum": None, "converged": False}
        live.put(snapshot(fleet(), 20, boards=unknown, cut_off=True, **nothing))
        expect(page.locator("#verdict strong")).to_have_text("The broker is lost")
        expect(page.locator("body")).to_have_class("stale")
        expect(page.locator("#price-now")).to_have_text("–")
        live.put(snapshot(fleet(), 30))
        expect(page.locator("body")).to_have_class("")
        expect(page.locator("#unsettled")).to_be_hidden()


@pytest.mark.parametrize(("width", "height"), [(1920, 1080), (1024, 768), (360, 740)])
def test_long_figures_and_a_long_event_are_shown_whole(visit, width, height):
    crowd = fleet([f"unit {number}" for number in range(96)], name="pglib_opf_case73_ieee_rts")
    live = settled(replace(crowd, demand=300 * crowd.demand, power_unit="MW"))
    text = "the load cannot be met in 9 slots: at worst 1234 MW short, in slot 19 (Day 1, 18:00)"
    live.put(live.snapshot(), (Event(1.0, 5, "shortfall", None, text),))
    with serve(live, ANY_PORT) as url:
        page = visit(url, width, height)
        expect(page.locator("#cost")).to_have_text("483,840,000")
        cut = page.locator("header, dl, dd, dt, #verdict *, #events, .event").evaluate_all(
            "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.outerHTML)"
        )
        assert cut == []
        event, room = (page.locator(each).bounding_box() for each in (".event", "#events"))
        assert event["y"] + event["height"] <= room["y"] + room["height"]


def test_only_reported_messages_and_bypasses_are_drawn(visit):
    everyone = fleet("abcd")
    live = settled(everyone)
    live.turn(Knobs(round_ms=1000))
    with serve(live, ANY_PORT) as url:
        page = visit(url)
        page.evaluate(
            """() => new MutationObserver(changes => changes.forEach(change => change.addedNodes
                .forEach(node => (window.added ??= []).push(node.tagName)))
            ).observe(document.querySelector('.messages'), {childList: true, subtree: true})"""
        )
        rest = snapshot(everyone.without("b"), 30, 0.5, hears=live.snapshot().hears)
        boards = {**live.snapshot().boards, **rest.boards, "b": BoardView("lost", True)}
        live.put(replace(rest, boards=boards))
        expect(page.locator(".board .price")).to_have_text(["5.3", "", "5.8", "6.3"])
        assert page.locator(".bypass").count() == 0
        assert page.evaluate("window.added") is None

        boards = boards | {"c": replace(boards["c"], bypassing=frozenset("b"))}
        messages = Message(1, "a", "c", True), Message(2, "c", "d", False)
        live.put(replace(rest, boards=boards), messages=messages)
        expect(page.locator(".bypass")).to_have_count(1)
        until(page, lambda: "path" in (page.evaluate("window.added") or ()))
        expect(page.locator(".message")).to_have_count(0)
        assert sorted(page.evaluate("window.added")) == ["circle", "circle", "g", "g", "path"]


def test_the_day_so_far_shows_a_wrong_forecast_and_an_unsettled_slot(visit):
    pair = fleet()
    surprise = replace(pair, demand=np.array([11.0, 12.0, 4.0]))
    marks = [Mark(1, -6.0, "the boards had not yet agreed")]
    live = controls(snapshot(pair, 30, window=2, marks=marks))
    for slot, scenario in enumerate([pair, surprise, pair]):
        live.recent_slots.add(snapshot(scenario, 10, window=slot))
        live.recent_slots.commit(commits(pair, slot))
    live.put()
    with serve(live, ANY_PORT) as url:
        page = visit(url)
        expect(page.locator("#power path.unsettled")).to_have_count(1)
        assert np.allclose(drawn_bars(page, "#power", "done")["b"], [1.5, 2.5], atol=0.05)
        for _ in range(2):
            page.locator("#power").press("ArrowLeft")
        expect(page.locator("#readout caption")).to_have_text("Day 1, 01:00 (slot 2)")
        names = ["a", "b", "load", "load forecast", "cost", "unsettled"]
        figures = ["2.50 kW", "2.50 kW", "11.0 kW", "8.00 kW", "18.0 EUR", marks[0].why]
        expect(page.locator("#readout th")).to_have_text(names)
        expect(page.locator("#readout td")).to_have_text(figures)

        live.recent_slots.day = replace(live.moment().day, saving=Saving(1, 3.0, 4.5, -2.0, 2))
        live.put()
        expect(page.locator("#saving")).to_have_text(
            "Storage has saved 1.50 EUR in the 1 of 3 slots that compare: 3.00 against 4.50 "
            "without; its charge fell by 2.00 kWh in those."
        )


def test_beyond_loopback_the_page_invites_an_audience_that_can_only_watch(visit, monkeypatch):
    live = settled(fleet())
    with serve(live, ANY_PORT) as url:
        page = visit(url)
        expect(page.locator("#pause")).to_be_enabled()
        expect(page.locator("#invite")).to_be_hidden()
    monkeypatch.setattr(address, "is_loopback", lambda host: False)
    with serve(live, ANY_PORT) as url:
        page = visit(url)
        page.click("#invite")
        expect(page.locator("#invitation p")).to_have_text(watch_link(url))
        until(page, lambda: page.locator("#invitation img").evaluate("image => image.naturalWidth"))

        phone = visit(watch_link(url), 390, 844)
        phone.select_option("#board", "a")
        expect(phone.locator("#reason")).to_contain_text("meets the price, 4")
        for control in ("#controls", "#toggle"):
            expect(phone.locator(control)).to_be_hidden()


def test_a_plan_that_misses_the_load_shows_no_cost_and_a_phone_keeps_the_verdict(visit):
    live = controls(snapshot(fleet(), 10, 0.5))
    with serve(live, ANY_PORT) as url:
        page = visit(url, 390, 844)
        expect(page.locator("#cost, #optimum")).to_have_text(["–", "112.0"])
        live.put(snapshot(fleet(), 15, optimum=100.0, optimum_is_bound=True))
        expect(page.locator(".aside")).to_have_text("Lower bound100.0 EUR")
        live.put(snapshot(fleet(), 20, converged=False, shortfall=np.array([0, 1.5, 2])))
        expect(page.locator("#verdict strong")).to_have_text("Load met until 01:00")
        expect(page.locator("dd:visible").last).to_have_text("3.50 kWh")
        expect(page.locator("#cost")).to_be_hidden()
        page.locator("#errors").scroll_into_view_if_needed()
        expect(page.locator("#power")).not_to_be_in_viewport()
        expect(page.locator("#verdict")).to_be_in_viewport(ratio=1)


def test_the_page_says_whose_later_slots_are_not_decided(visit):
    whole = snapshot(fleet(), 10)
    live = controls(whole)
    name, schedule = next(iter(whole.plan.boards.items()))
    later = np.arange(len(schedule.generation)) > 0
    boards = dict(whole.plan.boards) | {name: replace(schedule, running=later, open=later)}
    with serve(live, ANY_PORT) as url:
        note = visit(url).locator("#undecided")
        expect(note).to_be_hidden()
        live.put(replace(whole, round=11, plan=replace(whole.plan, boards=boards)))
        expect(note).to_be_visible()
        expect(note).to_contain_text(f"Later slots of {name} are not decided")


def test_one_slot_fills_its_chart_and_a_large_store_flattens_no_other(visit):
    pair = fleet(slots=1)
    large = replace(pair.boards["b"], storage=Storage(max=100, initial=80))
    with serve(settled(replace(pair, boards={**pair.boards, "b": large})), ANY_PORT) as url:
        page = visit(url)
        expect(page.locator("#power .x .label")).to_have_text(["a", "b"])
        chart, bars = (page.locator(each).bounding_box() for each in ("#power", "#power .layers"))
        assert bars["width"] > 0.85 * chart["width"]
        assert np.allclose(list(drawn_bars(page, "#power").values()), 2, atol=0.05)
        assert np.allclose(list(drawn_levels(page).values()), [[50, 50], [80, 5]], atol=0.5)


def test_the_mains_switch_is_offered_to_a_fleet_with_a_grid_tie(visit):
    pair = fleet()
    live = settled(pair)
    with serve(live, ANY_PORT) as url:
        page = visit(url)
        expect(page.locator("#pause")).to_be_enabled()
        expect(page.locator("#outage")).to_be_hidden()
        dead = replace(pair.boards["a"], source=Grid(*np.zeros((4, 3))))
        live.recent_slots.day = Day(unserved=1.25)
        live.put(snapshot(replace(pair, boards={**pair.boards, "a": dead}), 30))
        expect(page.locator(".board .state")).to_have_text(["cut off", "settled"])
        expect(page.locator("#unserved")).to_have_text("1.25 kWh of load has gone unserved so far.")
        for label, is_cut in (("Cut mains", True), ("Reconnect", False)):
            page.get_by_role("button", name=label).click()
            until(page, lambda is_cut=is_cut: live.knobs().outage == is_cut)
