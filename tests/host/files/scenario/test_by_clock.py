"""Series that go by the clock: `by_clock`, files of one day, and an `offset` that is a series."""

from datetime import UTC, datetime, timedelta
from functools import cache
from math import inf
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridgossip
from gridgossip import reference
from gridgossip.files.scenario import alter, load_scenario, make_scenario
from gridgossip.fleet.problem import LiveProblem
from gridgossip.fleet.timeline import Timeline
from gridgossip.model.scenario import DEMAND
from rigs.scenarios import SAMPLE, one_board, only_fault, read
from rigs.series_files import hourly, write

PRICE = ("a", "import_price")
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
BERLIN = "start: 2026-06-05 00:00, timezone: Europe/Berlin"  # a Friday
NIGHT = "{by_clock: [{value: 1, from: 22:00, to: 07:00}, {value: 3}]}"
WEEKEND = "{by_clock: [{value: 1, days: weekends}, {value: 3}]}"
BANDS = ["07:00,16:00,0.25", "16:00,20:00,0.45", "20:00,22:00,0.25", "22:00,07:00,0.10"]
BANDS_BY_HOUR = [0.1] * 7 + [0.25] * 9 + [0.45] * 4 + [0.25] * 2 + [0.1] * 2
HOURS = [0.1] * 6 + [0.25] * 11 + [0.45] * 4 + [0.25] * 3
# The days on which these zones change their clocks: at night, at midnight, and by half an hour.
CHANGES = [
    ("Europe/Berlin", "2026-03-29"),
    ("Europe/Berlin", "2026-10-25"),
    ("Europe/London", "2024-03-31"),
    ("America/New_York", "2026-11-01"),
    ("America/Santiago", "2026-04-05"),
    ("America/Santiago", "2026-09-06"),
    ("Australia/Lord_Howe", "2026-04-05"),
    ("Australia/Lord_Howe", "2026-10-04"),
]


def text_of(price, horizon=BERLIN, more=""):
    top = f"{{horizon: {{{horizon}}}, demand: {{load: 1}}, "
    return f"{top}boards: {{a: {{grid: {{import_price: {price}, {more}}}}}}}}}"


def prices(price, horizon=BERLIN):
    return read(text_of(price, horizon)).boards["a"].source.import_price.tolist()


def later(fleet, first, count, key=PRICE):
    return Timeline(fleet).values(key, first, count).tolist()


def write_day(values, header="time,price (EUR/kWh)", first=0):
    write([header, *(f"{(first + hour) % 24:02}:00,{v}" for hour, v in enumerate(values))])


since_midnight = cache(lambda text: datetime.strptime(text, "%H:%M") - datetime(1900, 1, 1))


def value_at(bands, wall):
    today = wall.replace(hour=0, minute=0)
    for band in bands:
        for day in (today, today - timedelta(days=1)):
            begins = day + since_midnight(band.get("from", "00:00"))
            ends = day + since_midnight(band.get("to", "00:00"))
            ends += timedelta(days=ends <= begins)
            chosen = DAYS[day.weekday()] in band.get("days", DAYS)
            if chosen and day.month in band.get("months", range(13)) and begins <= wall < ends:
                return band["value"]
    raise AssertionError(wall)


times = st.builds("{:02}:{:02}".format, st.integers(0, 3) | st.integers(0, 23), st.integers(0, 59))
bands = st.fixed_dictionaries(
    {"value": st.integers(-9, 9)},
    optional={
        "from": times,
        "to": times,
        "days": st.lists(st.sampled_from(DAYS), min_size=1),
        "months": st.lists(st.sampled_from([3, 4, 9, 10, 11]), min_size=1),
    },
)


@settings(max_examples=40)
@given(
    bands=st.lists(bands, min_size=1, max_size=4),
    change=st.sampled_from(CHANGES),
    minutes=st.sampled_from([1, 15, 50, 60, 180, 1440]),
    first=st.sampled_from([0, 5, 9000]),
    early=st.integers(12 * 60, 30 * 60),
)
def test_each_slot_is_the_mean_of_its_minutes_across_a_change_of_the_clocks(
    bands, change, minutes, first, early
):
    bands, zone, count = [*bands, {"value": 20}], ZoneInfo(change[0]), 2880 // minutes
    begins = datetime.fromisoformat(change[1]).replace(tzinfo=UTC) - timedelta(minutes=early)
    start = begins - timedelta(minutes=first * minutes)
    fleet = make_scenario(
        horizon={"slots": count, "slot_minutes": minutes, "start": start, "timezone": change[0]},
        boards={"a": {"load": {"by_clock": bands}}},
    )
    moments = [(begins + timedelta(minutes=k)).astimezone(zone) for k in range(count * minutes)]
    assert moments[0].utcoffset() != moments[-1].utcoffset()
    counted = [value_at(bands, moment.replace(tzinfo=None)) for moment in moments]
    expected = np.reshape(counted, (count, minutes)).mean(axis=1)
    assert later(fleet, first, count, ("a", "load")) == pytest.approx(expected, abs=1e-9)
    assert fleet.boards["a"].load.tolist() == later(fleet, 0, count, ("a", "load"))


def test_the_sample_has_its_values():
    mains, neighbour = load_scenario(SAMPLE.with_name("boards_v1_tariffs.yaml")).boards.values()
    assert mains.source.import_price == pytest.approx([0.35, 0.25, 0.175, 0.1])
    assert neighbour.source.import_price == pytest.approx([0.32, 0.32, 0.23, 0.14])


def test_bands_alone_make_a_day_from_midnight_with_the_values_as_written():
    assert (
        prices(NIGHT.replace("3}", "0.3}"), "slot_minutes: 20") == [1] * 21 + [0.3] * 45 + [1] * 6
    )


def test_a_band_over_midnight_belongs_to_the_day_and_month_in_which_it_begins():
    band = "{by_clock: [{value: 1, from: 22:00, to: 02:00, days: fri, months: jul}, {value: 3}]}"
    assert prices(band, "slots: 5, start: 2026-07-31 22:00") == [1, 1, 1, 1, 3]
    assert prices(band, "slots: 2, start: 2026-07-31 00:00") == [3, 3]


def test_the_boards_of_a_rolling_run_pay_the_weekend_its_own_price():
    fleet = read(text_of(WEEKEND, f"slots: 2, slot_minutes: 720, {BERLIN}"))
    committed = gridgossip.simulate(fleet, slots=8).committed
    assert committed.cost / 12 == pytest.approx([3, 3, 1, 1, 1, 1, 3, 3], rel=1e-3)


def test_the_price_cap_is_told_of_a_dear_season_that_is_still_to_come():
    fleet = read(text_of("{by_clock: [{value: 50, months: dec}, {value: 1}]}"))
    assert Timeline(fleet).all_values(["import_price"]).tolist() == [1, 50]


def test_a_streamed_price_lasts_until_the_bands_are_edited():
    fleet = read(text_of(WEEKEND))
    timeline = Timeline(fleet)
    timeline.set(PRICE, 0, 7.0)
    assert timeline.for_scenario(read(text_of(WEEKEND))).values(PRICE, 30, 1) == [7]
    edited = read(text_of(WEEKEND.replace("1", "2")))
    assert timeline.for_scenario(edited).values(PRICE, 30, 1) == [2]


def test_any_series_may_go_by_the_clock():
    fleet = read(f"""
        horizon: {{slots: 2, slot_minutes: 720, {BERLIN}}}
        demand: {{load: &w {WEEKEND}, actual: {{load: {{by_clock: [{{value: 5, days: sun}}, {{value: 4}}]}}}}}}
        network: {{lines: {{l: {{from: x, to: y, max: *w}}}}, loads: {{y: *w}}}}
        boards:
          a: {{bus: x, generator: {{cost: {{linear: *w, points: [[0, 0], [1, 10]]}}}}}}
          b: {{bus: x, flexible_load: {{value: *w, max: {{by_clock: [{{value: 2, days: fri}}, {{value: .inf}}]}}}}}}
          c: {{bus: y, storage: {{max: 9, min: *w, trips: [{{leaves: 13:00, returns: 14:00}}]}}}}
    """)  # noqa: E501
    problem = LiveProblem(fleet, rolling=True)
    window = problem.window(1, dict.fromkeys(fleet.boards))
    a, b, c = window.boards.values()
    assert window.external_load.tolist() == [6, 2]
    assert window.network.lines["l"].max.tolist() == [3, 1]
    assert a.source.cost.linear.tolist() == [13, 11]
    assert (b.source.value.tolist(), b.source.max.tolist()) == ([3, 1], [2, inf])
    assert problem.board("c", 2, 2).storage.min.tolist() == [1, 1]
    assert c.storage.charge_max.tolist() == [0, inf]
    assert problem.actual(DEMAND, 3, 2).tolist() == [4, 5]


def test_a_negative_price_next_week_leaves_a_tie_that_cannot_export_convex():
    fleet = read(text_of(WEEKEND.replace("1", "-1")))
    grid = Timeline(fleet).board("a", 20, 8).source
    assert grid.import_price.min() == -1
    assert (grid.export_price <= grid.import_price).all()


@pytest.mark.parametrize(
    ("band", "cause"),
    [
        ("{value: 1, from: 06:00, to: 22:00}", "no band covers 00:00 to 06:00"),
        ("{value: 1, days: mon-sat}", "no band covers 00:00 to 24:00 on a Sunday"),
        ("{value: 1, months: mar-jan}", "no band covers 00:00 to 24:00 in February"),
        ("{value: 1, months: [13]}", "expected a month, found `13`"),
        ("{value: 1, months: weekends}", "expected a month"),
        ("{value: 1, days: 1}", "expected a day of the week"),
        ("{value: 1, from: 7}", "expected a time of day"),
        ("{value: .inf}", "cannot be infinite"),
        ("{from: 07:00}", "`value` is missing"),
        ("{value: 1, month: jan}", "did you mean `months`?"),
        ("", "this has 0 entries"),
    ],
)
def test_a_faulty_band_is_refused(band, cause):
    assert cause in str(only_fault(text_of(f"{{by_clock: [{band}]}}")))


def test_faults_around_the_bands_name_their_fix():
    assert "`by_clock`?" in only_fault(text_of("{byclock: [{value: 1}]}")).fix
    assert "offset: {by_clock" in only_fault(text_of("{file: a, by_clock: [{value: 1}]}")).fix
    assert "on which day slot 1 falls" in only_fault(text_of(WEEKEND, "")).cause
    assert "steps" in only_fault(text_of(NIGHT, "slots: 9000, slot_minutes: 500000")).cause


def test_bands_must_keep_the_rules_past_the_horizon_too():
    fault = only_fault(text_of(WEEKEND, more="export_price: 2"))
    assert "2 is above the import price 1 in slot 25 (Sat 6 Jun, 00:00)" in fault.cause
    sun = "solar: {available: {by_clock: [{value: -1, months: may}, {value: 1}]}}"
    assert (
        "-1 is negative" in only_fault(one_board(f"load: 1, {sun}", f"horizon: {{{BERLIN}}}")).cause
    )


def test_beside_a_list_a_broken_rule_ends_the_forecast_and_says_so():
    fleet = read(text_of(WEEKEND, f"slot_minutes: 720, {BERLIN}", "export_price: [2, 0]"))
    assert later(fleet, 0, 6) == [3] * 6
    assert "Sat 6 Jun, 00:00). From there on, a rolling run stops following" in fleet.notes[0]


def test_a_hidden_band_and_a_borrowed_zone_are_noted():
    (note,) = read(text_of("{by_clock: [{value: 3}, {value: 1, from: 22:00}]}")).notes
    assert "by_clock[2]: this band never counts" in note
    write(["time,price (EUR/kWh)", "2026-06-05T00:00Z,1", "2026-06-05T01:00Z,2"])
    (note,) = read(text_of(f"{{file: series.csv, offset: {NIGHT}}}", "")).notes
    assert "taken to be in UTC" in note


def test_python_swaps_bands_for_a_file_and_back():
    write_day(HOURS)
    fleet = read(text_of(NIGHT))
    for price, first in (({"file": "series.csv"}, 0.1), ({"by_clock": [{"value": 9}]}, 9)):
        fleet = alter(fleet, boards={"a": {"grid": {"import_price": price}}})
        assert later(fleet, 0, 1) == [first]


@pytest.mark.parametrize(
    "rows",
    [
        BANDS,
        BANDS[::-1],
        BANDS[3:] + BANDS[:3],
        BANDS[1:] + BANDS[:1],
        ["00:00,07:00,0.10", *BANDS[:3], "22:00,24:00,0.10"],
        ["07:00,15:59,0.25", "16:00,19:59,0.45", "20:00,21:59,0.25", "22:00,06:59,0.10"],
        ["7 AM,4 PM,0.25", "4 PM,8 PM,0.45", "8 PM,10 PM,0.25", "10 PM,7 AM,0.10"],
    ],
)
@pytest.mark.parametrize("horizon", [f"slots: 24, {BERLIN}", ""])
def test_the_bands_of_a_file_may_cross_midnight(rows, horizon):
    write(["from,to,price (EUR/kWh)", *rows])
    fleet = read(text_of("{file: series.csv}", horizon))
    assert later(fleet, 0, 48) == pytest.approx(BANDS_BY_HOUR * 2)
    assert reference.solve(fleet).cost == pytest.approx(5.45)


def test_a_day_without_a_date_repeats_from_any_start():
    write_day(HOURS)
    fleet = read(text_of("{file: series.csv}", f"slots: 24, {BERLIN.replace('00:00', '18:00')}"))
    assert fleet.boards["a"].source.import_price.tolist() == HOURS[18:] + HOURS[:18]
    assert reference.solve(fleet).cost == pytest.approx(5.90)


def test_a_daily_file_follows_the_clocks_in_its_own_zone():
    write_day(range(24))
    horizon = "slots: 5, start: 2026-10-24 00:00, timezone: Europe/Berlin"
    assert later(read(text_of("{file: series.csv}", horizon)), 24, 5) == [0, 1, 2, 2, 3]
    fixed = "{file: series.csv, timezone: UTC+1}"
    assert later(read(text_of(fixed, horizon)), 24, 5) == [23, 0, 1, 2, 3]
    write_day(range(24), "time (UTC),price (EUR/kWh)")
    assert prices("{file: series.csv}", horizon) == [22, 23, 0, 1, 2]


def test_a_daily_file_keeps_its_own_start_and_a_log_sets_slot_1():
    write_day(range(24))
    assert prices("{file: series.csv, start: 22:00}", f"slots: 3, {BERLIN}") == [22, 23, 0]
    write_day(range(24), first=12)
    assert prices("{file: series.csv}", "") == list(range(24))


def test_part_of_a_day_is_refused_without_an_offer_to_shift_it():
    write(["from,to,price (EUR/kWh)", *BANDS[:3]])
    fault = only_fault(text_of("{file: series.csv}", f"slots: 24, {BERLIN}"))
    assert "every time of one day" in fault.fix
    assert "start" not in fault.fix


@pytest.mark.parametrize(
    "fee",
    [
        str(BANDS_BY_HOUR),
        "{file: fee.csv}",
        "{by_clock: [{value: .1, from: 22:00, to: 7:00}, {value: .45, from: 16:00, to: 20:00}, "
        "{value: .25}]}",
    ],
)
def test_a_timed_fee_is_added_after_the_scale_and_goes_on_past_the_file(fee):
    write(hourly(*range(30), header="time,price (EUR/MWh)"))
    write(["from,to,price (EUR/kWh)", *BANDS], "fee.csv")
    fleet = read(text_of(f"{{file: series.csv, scale: 2, offset: {fee}}}", ""))
    spot = np.array([*range(30), *range(6, 24)]) / 500
    assert later(fleet, 0, 48) == pytest.approx(spot + BANDS_BY_HOUR * 2)


def test_a_fee_of_the_wrong_length_is_refused():
    write_day(HOURS)
    fault = only_fault(text_of("{file: series.csv, offset: [1, 2]}", "slots: 3"))
    assert "offset: the horizon has 3 slots, but this list has 2" in fault.cause


def test_the_cost_of_a_spot_price_with_a_list_of_fees():
    rows = (f"2026-06-05T{hour:02}:00+02:00,{60 + hour}" for hour in range(24))
    write(["time,price (EUR/MWh)", *rows])
    fleet = read(text_of(f"{{file: series.csv, offset: {HOURS}}}"))
    assert reference.solve(fleet).cost == pytest.approx(7.616)


@pytest.mark.parametrize(
    ("rows", "half_hours"),
    [
        ("from,to,p|07:00,19:30,2|19:30,07:00,1", [1] * 14 + [2] * 25 + [1] * 9),
        ("from,to,p|17:00,17:30,2|17:30,17:00,1", [1] * 34 + [2] + [1] * 13),
        ("from,to,p|00:00,24:00,1", [1] * 48),
        ("t,p|16:00-23:00,3|23:00-07:00,1|07:00-16:00,2", [1] * 14 + [2] * 18 + [3] * 14 + [1, 1]),
        ("band,t,p|B,16:00-19:00,3|A,07:00-16:00,1|A,19:00-07:00,1", [1] * 32 + [3] * 6 + [1] * 10),
        ("from,p|22:00,1|07:00,2", [1] * 14 + [2] * 30 + [1] * 4),
        ("t,p|02:00,1|05:00,2|16:00,3|19:00,2", [2] * 4 + [1] * 6 + [2] * 22 + [3] * 6 + [2] * 10),
    ],
)  # fmt: skip
def test_bands_of_any_length_and_order_keep_their_exact_times(rows, half_hours):
    write(rows.split("|"))
    assert prices("{file: series.csv}", "slot_minutes: 30") == half_hours


@pytest.mark.parametrize("more", ["16:00,20:00,3", "00:00,24:00,1", "21:00,22:00,3"])
def test_bands_of_a_file_that_overlap_are_refused(more):
    write(["from,to,p", "07:00,22:00,2", "22:00,07:00,1", more])
    assert "overlaps another" in only_fault(text_of("{file: series.csv}")).cause
