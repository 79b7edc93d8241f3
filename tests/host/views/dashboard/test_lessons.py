"""The lessons, followed on real runs. Each figure is taken from the lesson's own text."""

import json
import re
import time
from pathlib import Path
from urllib.parse import urlencode

import pytest

from rigs.dashboard import PATIENCE_MS, ask
from rigs.paths import REPOSITORY

pytestmark = pytest.mark.slow
LESSONS = " ".join((REPOSITORY / "docs/lessons.md").read_text(encoding="utf-8").split())


def promised(words):
    """The figure that stands for # in these words, to as many places as it is given."""
    figure = re.search(re.escape(words).replace(r"\#", r"(\d+(?:\.\d+)?)"), LESSONS)[1]
    places = len(figure.partition(".")[2])
    return pytest.approx(float(figure), abs=0.55 * 10**-places if places else 0.005)


class Teacher:
    """Works the page's controls. `frame` is what the page would draw."""

    def __init__(self, url):
        self._url = url

    def send(self, path, **body):
        assert ask(self._url, path, body).status == 204

    def wait(self, condition, **about):
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while time.monotonic() < deadline:
            self.frame = json.loads(ask(self._url, f"/state?{urlencode(about)}").text)
            if not self.frame["pending"] and condition():
                return self
            time.sleep(0.05)
        raise AssertionError(f"still {self.frame['verdict']}, after {self.frame['events']}")

    def settle(self, condition=lambda: True):
        return self.wait(lambda: self.frame["verdict"] in ("agreed", "short") and condition())

    def turn(self, **knobs):
        self.send("/knobs", **knobs)
        return self.settle(
            lambda: all(
                (board["power"] is None) == (board["name"] in self.frame["knobs"]["out"])
                for board in self.frame["boards"]
            )
        )

    def begin(self):
        """As the lessons say, in case the clock has moved on."""
        self.settle(lambda: self.frame["window"] >= 7)
        if self.turn(paused=True).frame["window"] != 7:
            self.send("/moves", move="restart")
        return self.settle(lambda: self.frame["window"] == 7)

    def jump(self, slot):
        self.send("/moves", move="jump", slot=slot)
        return self.settle(lambda: self.frame["window"] == slot)

    def step_round(self):
        before = self.frame["replan"]["rounds"][-1]
        self.send("/moves", move="step_round")
        return self.wait(lambda: self.frame["replan"]["rounds"][-1] > before)

    def tap(self, **about):
        return self.wait(lambda: True, **about).frame["why"]["sentence"]

    def each(self, key):
        return {board["name"]: board[key] for board in self.frame["boards"] if board["power"]}

    def power(self, name):
        return self.each("power")[name][0]

    def all_prices_are(self, price):
        return all(each == price for each in self.each("price").values())

    @property
    def saving(self):
        return self.frame["day"]["saving"]["cost_without"] - self.frame["day"]["saving"]["cost"]

    @property
    def short_from(self):
        slots = zip(self.frame["times"], self.frame["shortfall"], strict=False)
        return next(start for (_, start), short in slots if short)


def test_how_a_price_emerges(start):
    page = Teacher(start("demo", "--live")[0]).begin()
    at_first = promised("the same price, #.")
    assert page.all_prices_are(at_first)
    assert page.tap(board="mains").startswith("Exporting")
    assert page.tap(board="diesel").startswith("Off: its cost of 0.28")

    def moved():
        return {name for name, price in page.each("price").items() if price != at_first}

    page.send("/knobs", by_hand=True)
    page.wait(lambda: True).send("/knobs", cloud=1)
    page.wait(lambda: moved() == {"roof"} and page.power("roof") == 0)
    while moved() == {"roof"}:
        page.step_round()
    assert moved() == {"roof", "mains", "battery"}
    page.step_round()
    assert "diesel" in moved()

    assert page.turn(by_hand=False).all_prices_are(promised("all agree on #,"))
    assert page.frame["cost"] == pytest.approx(page.frame["optimum"], abs=0.005)
    assert page.tap(board="diesel").startswith("Running where its cost")
    assert page.tap(board="mains").startswith("At its import limit")
    assert page.turn(out={"battery": True}).all_prices_are(promised("the price falls to #."))
    page.wait(lambda: page.frame["bypasses"])
    page.turn(out={"battery": False}, loss=0.3)
    assert page.all_prices_are(promised("the price is # again"))


def test_what_a_battery_is_worth(start):
    page = Teacher(start("demo", "--live")[0]).begin()
    assert page.tap(board="battery").startswith("Keeping its backup")
    assert page.frame["price"][1] == promised("At 08:00 the price is #,")
    assert page.saving == promised("Storage has saved # EUR")
    assert page.jump(15).saving == promised("the saving is still #.")
    assert re.match(r"Full, and saving its charge .* 0\.38", page.tap(board="battery"))
    assert page.jump(24).saving == promised("raised the saving to #.")
    assert -page.frame["day"]["saving"]["gained"] == promised("with # kWh less")
    assert page.frame["cost"] == promised("the plan's cost of # EUR")
    assert page.turn(out={"battery": True}).frame["cost"] == promised("hours now cost #,")
    without = page.turn(cloud=1).frame["cost"]
    assert without - page.turn(out={"battery": False}).frame["cost"] == promised("save only # now")


def test_when_the_mains_fail(start):
    tabletop = (REPOSITORY / "boards.yaml").read_text(encoding="utf-8")
    Path("boards.yaml").write_text(tabletop, encoding="utf-8")
    page = Teacher(start("run", "--dashboard")[0]).settle().jump(7)
    assert page.tap(board="battery").startswith("Keeping its backup of 6")
    assert page.frame["cost"] == promised("The plan costs # EUR")

    page.turn(cloud=1, outage=True)
    assert page.power("mains") == 0
    assert page.power("battery") == promised("takes over, with # kW")
    assert page.power("diesel") == promised("the diesel give only # kW")
    assert page.tap(board="diesel").startswith("At its ramp limit")
    assert page.jump(9).power("diesel") == promised("up to its full # kW")
    assert f"Load met until {page.short_from}" in LESSONS
    assert page.frame["day"]["unserved"] == 0
    assert page.jump(13).frame["day"]["unserved"] == promised("and # kWh has gone unserved")
    assert page.tap(board="battery").startswith("Empty")
    assert page.turn(outage=False).tap(board="battery").startswith("Refilling its backup")

    def again(backup):
        edited = tabletop.replace("backup: 6", f"backup: {backup}")
        Path("boards.yaml").write_text(edited, encoding="utf-8")
        page.settle(lambda: page.each("backup")["battery"] == backup)
        for move in ("reset", "restart"):
            page.send("/moves", move=move)
        cost = page.settle(lambda: page.frame["window"] == 0).jump(7).frame["cost"]
        return cost, page.turn(cloud=1, outage=True).short_from

    cost, dark = again(10)
    assert cost == promised(f"last until {dark}, but the ordinary day costs #.")
    assert again(1) == (promised("With `backup: 1` it costs #,"), "07:00")


def test_why_a_thin_cable_splits_the_price(start):
    page = Teacher(start("demo", "--live", "weak_feeder")[0]).begin()
    (cable,) = page.frame["network"]["lines"]
    assert cable["flow"] == promised("It carries # kW")
    assert page.all_prices_are(promised("have one price, #."))

    split = pytest.approx({"mains": 0.24, "diesel": 0.24, "roof": 0, "battery": 0}, abs=5e-4)
    assert page.jump(12).each("price") == split
    assert page.each("price")["mains"] == promised("Power costs # in the house")
    assert re.match(r"Curtailed by 7\s", page.tap(board="roof"))
    assert page.frame["cost"] == promised("cost rises from # to")
    assert page.turn(ratings={"cable": 0.5}).each("price") == split
    assert page.frame["cost"] == promised("to # EUR. At 10%")
    page.turn(ratings={"cable": 0.1})
    assert page.each("price")["diesel"] == promised("the house's price rises to #.")
    page.turn(ratings={"cable": 1}, cloud=0.8)
    assert page.all_prices_are(promised("the prices join at #."))
