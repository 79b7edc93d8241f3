"""What the charts draw, read back from Matplotlib's own objects."""

from dataclasses import replace
from datetime import datetime
from math import inf, nan
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_hex

from gridgossip.model.plan import Figures, Plan, Schedule
from gridgossip.runlog import read_run
from gridgossip.views.palette import board_colours
from gridgossip.views.report import over_boards, over_rounds, over_slots, write_report
from gridgossip.views.report.canvas import house_style
from gridgossip.views.report.charts import draw_charts
from rigs.logs import commits, fleet, open_log, snapshot, write_log


@pytest.fixture(autouse=True)
def style():
    with house_style():
        yield


def run_of(name="run", scenario=None, **options):
    return read_run(write_log(f"{name}.sqlite", scenario, **options))


def curves(canvas):
    return [line.get_ydata().tolist() for line in canvas.axes.lines]


def words(canvas):
    picture = ElementTree.fromstring(canvas.render("svg"))
    return [text.text for text in picture.findall(".//{*}text")]


def test_figure_1_is_injection_by_slot_and_cost():
    charts = dict(over_rounds.figure_1([run_of()]))
    assert curves(charts["1a-injection"]) == [[2, 3, 4], [4, 6, 8], [6, 9, 12], [4, 8, 12]]
    assert curves(charts["1b-cost"]) == [[28, 63, 112], [112, 112, 112]]
    assert {"power (kW)", "round", "slot 3", "load"} <= set(words(charts["1a-injection"]))


def test_errors_are_on_a_log_scale_with_faults_marked():
    charts = dict(over_rounds.errors([run_of()]))
    assert curves(charts["gap"]) == [[0.75, 0.4375, over_rounds.FLOOR]]
    assert curves(charts["mismatch"]) == [[0.5, 0.25, over_rounds.FLOOR]]
    assert {canvas.axes.get_yscale() for canvas in charts.values()} == {"log"}
    assert charts["gap"].axes.collections[-1].get_offsets()[:, 0].tolist() == [15]


def test_figure_2_stacks_up_and_down_and_totals():
    schedules = {
        "a": Schedule(*np.array([[5.0, 1], [2, -1], [7, 6]])),
        "b": Schedule(*np.array([[3.0, 9], [-4, -2], [1, 0]])),
    }
    with open_log("run.sqlite", fleet(slots=2)) as log:
        log.finish(snapshot(fleet(slots=2), 10, plan=Plan(schedules, np.ones(2))))
    charts = dict(over_slots.figure_2([read_run(log.path)]))

    def bars(name):
        """For each board's colour: (slot, from, to)."""
        return {
            to_hex(patch.get_facecolor()): sorted(
                (round(corners[:4, 0].mean()), corners[0, 1], corners[1, 1])
                for corners in patch.get_path().to_polygons()
            )
            for patch in charts[name].axes.patches
        }

    a, b = board_colours("ab").values()
    assert bars("2a-generation") == {a: [(1, 0, 5), (2, 0, 1)], b: [(1, 5, 8), (2, 1, 10)]}
    assert bars("2b-injection") == {a: [(1, 0, 3), (2, 0, 2)], b: [(1, 3, 10), (2, 2, 13)]}
    assert bars("2c-storage") == {a: [(1, 0, 2), (2, 0, -1)], b: [(1, 0, -4), (2, -1, -3)]}
    assert curves(charts["2d-total-generation"])[0][::2] == [8, 10]
    assert curves(charts["2e-total-storage"])[0][::2] == [-2, -3]
    assert curves(charts["2f-total-stored"])[0][::2] == [8, 6]


def test_commits_add_up_and_a_missing_slot_is_a_gap():
    with open_log("run.sqlite", fleet()) as log:
        log.commit([*commits(fleet(), 0), *commits(fleet(["b"]), 2)])
    charts = dict(over_slots.committed([read_run(log.path)]))
    assert curves(charts["committed-cost"])[0][::2] == [8, 8, 24]
    np.testing.assert_equal(curves(charts["committed-stored"])[0][::2], [11, nan, 5.5])
    np.testing.assert_equal(curves(charts["committed-price"])[0][::2], [4, nan, 4])


def test_slots_are_labelled_by_the_time_of_day_where_that_is_known():
    def labels(name, **changes):
        chart = dict(over_slots.figure_2([run_of(name, fleet(slots=96, **changes))]))["price"]
        return words(chart), chart.axes.get_xticks().tolist()

    said, ticks = labels("dated", slot_minutes=15, start=datetime(2025, 6, 2, 17, 30))
    assert said[:5] == ["20:00", "Mon 2 Jun", "00:00", "Tue 3 Jun", "04:00"]
    assert ticks[0] == 10.5  # ten slots have passed by 20:00
    assert "slot (60 min)" in labels("undated")[0]


def test_two_runs_share_axes_even_if_one_is_far_longer():
    with open_log("euler.sqlite", fleet(), method="euler") as log:
        log.finish(snapshot(fleet(), 200_000, 0.5))
    gap = dict(over_rounds.errors([run_of(), read_run(log.path)]))["gap"]
    assert curves(gap) == [[0.75, 0.4375, over_rounds.FLOOR], [0.75]]
    assert {"dac", "euler", "round (log scale)"} <= set(words(gap))


def test_names_are_drawn_as_they_are_written():
    names = [r"$\frac$", "_hidden", "<b>&", "屋根", "load"]
    run = run_of(scenario=fleet(names, currency="$ or $"))
    injection = words(dict(over_slots.figure_2([run]))["2b-injection"])
    assert set(names) <= set(injection)
    assert injection.count("load") == 2
    assert set(names) <= set(words(dict(over_boards.health([run]))["heap"]))
    assert "cost ($ or $)" in words(dict(over_rounds.figure_1([run]))["1b-cost"])


def test_emulated_figures_say_so():
    chart = dict(over_boards.health([run_of()]))["round-time"]
    assert {"2 (real)", "3 (emulated)", "mean time (ms)"} <= set(words(chart))


def test_a_hundred_boards_give_a_short_legend_and_the_whole_stack():
    run = run_of(scenario=fleet([f"g{k}" for k in range(100)]))
    chart = dict(over_slots.figure_2([run]))["2a-generation"]
    assert "89 others" in words(chart)
    assert len(chart.axes.patches) == 12
    assert chart.axes.patches[-1].get_path().vertices[:, 1].max() == 600
    assert "Heap in use: 16 of 100 boards" in words(dict(over_boards.health([run]))["heap"])


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_a_diverged_run_draws_beside_an_empty_one():
    scenario = fleet(slots=1)
    with open_log("wild.sqlite", scenario) as wild, open_log("empty.sqlite", scenario) as empty:
        wild.record(snapshot(scenario, 10, 1e20))
        wild.record(snapshot(scenario, 20, 1e150, figures=Figures(1e308, inf, inf)))
        wild.commit([replace(commits(scenario, 0)[0], generation=inf, price=nan, cost=nan)])
        wild.finish(snapshot(scenario, 30, nan))
    assert draw_charts([read_run(empty.path)], "svg") == []
    charts = draw_charts([read_run(empty.path), read_run(wild.path)], "svg")
    assert {"mismatch", "price", "committed-cost"} <= {chart.name for chart in charts}


def test_figures_are_written_as_files():
    folder = write_report(write_log("run.sqlite"), kind="png")
    pictures = {path.name[:2]: path.read_bytes() for path in folder.glob("[12]*.png")}
    assert sorted(pictures) == ["1a", "1b", "2a", "2b", "2d", "2f"]  # no store moves
    assert all(picture.startswith(b"\x89PNG") for picture in pictures.values())


def test_colours_are_distinct_and_outlast_a_departure():
    assert len(set(board_colours(map(str, range(100))).values())) == 100
    before = board_colours("abc")
    after = board_colours("cd", before)
    assert after["c"] == before["c"]
    assert after["d"] not in before.values()
    assert after == board_colours("abcd")
