from datetime import UTC, datetime, timedelta

import pytest

from rigs.series_files import hourly, problem_of, read, refused, slots, values


@pytest.mark.parametrize("text", ["", "unavailable", "n/e", "-", "NaN", "inf", "#DIV/0!", "-9999"])
def test_a_missing_value_names_its_line_and_the_option(text):
    problem = refused(hourly(2, text, 6, 1))
    assert problem.line == 3
    assert "2025-05-14 01:00" in problem.cause
    assert text in problem.cause
    assert "--gaps" in problem.fix


def test_missing_rows_and_each_way_to_fill_them():
    rows = hourly(2, 0, 0, 8, 1, 3)
    del rows[2:4]
    problem = refused(rows)
    assert (problem.line, "2 values" in problem.cause) == (3, True)
    filled = {how: values(rows, gaps=how)[:4] for how in ("interpolate", "hold", "zero")}
    assert filled == {"interpolate": [2, 4, 6, 8], "hold": [2, 2, 2, 8], "zero": [2, 0, 0, 8]}
    assert "filled 2 missing values" in read(rows, gaps="hold").notes[0]


def test_a_missing_first_value_is_a_gap_and_missing_last_ones_end_the_series():
    assert refused(hourly("n/a", 2, 3)).line == 2
    series = read(hourly(3, 2, "-", "-"))
    assert series.values.tolist() == [3, 2]
    assert "line 4" in series.notes[0]
    assert values(hourly(3, 2, "-", "-"), gaps="zero") == [3, 2, 0, 0]


def test_a_gap_matters_only_within_the_horizon():
    series = read(hourly(3, 2, 4, "", 5, 1))
    assert slots(series, 2) == [3, 2, 4]
    assert problem_of(lambda: slots(series, 4)).line == 5
    assert slots(series, 2, start=datetime(2025, 5, 14, 4)) == [5, 1]


def test_a_column_filled_on_every_other_row_has_the_longer_step():
    series = read(hourly(4, "", 2, "", 5, "", 1, ""))
    assert (series.step_minutes, series.values.tolist()) == (120, [4, 2, 5, 1])


def stamped(header, seconds, cells):
    start = datetime(2025, 5, 14)
    times = (start + timedelta(seconds=second) for second in seconds)
    return [header, *(f"{t.isoformat()}Z,{c}" for t, c in zip(times, cells, strict=True))]


def test_jitter_is_taken_off():
    series = read(stamped("time,W", [64, 3570, 7231, 10800], [4, 2, 5, 1]))
    assert (series.start, series.step_minutes) == (datetime(2025, 5, 14, tzinfo=UTC), 60)
    assert series.values.tolist() == [4, 2, 5, 1]


def test_a_sensor_that_reports_changes_is_averaged_over_time():
    rows = stamped("time,kW", [0, 900, 1080, 2700, 3600, 4000], [4, 10, 0, 2, 1, 1])
    assert slots(read(rows))[0] == pytest.approx((4 * 900 + 10 * 180 + 2 * 900) / 3600)


def test_a_long_silence_of_such_a_sensor_is_a_gap():
    rows = stamped("time,kW", [0, 130, 200, 500, 36000, 36100], [4, 3, 5, 0, 2, 1])
    assert refused(rows).line == 6
    assert slots(read(rows, gaps="zero"))[1:9] == [0] * 8


def test_one_stray_row_does_not_hide_a_gap():
    seconds = [*range(0, 9000, 900), 8500, *range(10800, 20000, 900)]
    assert "gap" in refused(stamped("time,kW", seconds, [s % 7 for s in seconds])).cause


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(("unit", "share"), [("EUR/MWh", 1), ("kWh", 4)])
@pytest.mark.parametrize("hours", [8, 20])
def test_a_change_from_hours_to_quarter_hours(stamps, unit, share, hours):
    edges = [*range(0, hours * 3600, 3600), *range(hours * 3600, (hours + 3) * 3600 + 1, 900)]
    cells = [4 * (i % 3) for i in range(len(edges) - 1)]
    rows = stamped(f"time,{unit}", edges[1:] if stamps == "end" else edges[:-1], cells)
    series = read(rows, stamps=stamps)
    assert (series.start, series.step_minutes) == (datetime(2025, 5, 14, tzinfo=UTC), 15)
    assert (
        series.values.tolist()
        == [v / share for v in cells[:hours] for _ in range(4)] + cells[hours:]
    )


@pytest.mark.parametrize("header", ["time,state", "time,energy (kWh)"])
def test_readings_that_count_up_are_asked_about(header):
    rows = hourly(5000, 5000.5, 5002, 5002, 5005, header=header)
    assert "--cumulative" in refused(rows).fix
    series = read(rows, cumulative=True, unit="kWh")
    assert series.values.tolist() == [0.5, 1.5, 0, 3]
    assert series.readings.tolist() == [5000, 5000.5, 5002, 5002, 5005]
    assert values(rows, cumulative=False)[0] == 5000


@pytest.mark.parametrize("cells", [(1, 2, 3, 4, 5), (10, 12, 17, 25, 26), (7, 7, 7, 7)])
def test_a_rising_load_is_not_a_meter(cells):
    assert values(hourly(*cells)) == list(cells)


def test_a_meter_needs_a_unit_of_energy():
    assert "--unit kWh" in refused(hourly(100, 101, 103), cumulative=True).fix


def test_the_energy_of_a_meter_s_gap_is_spread_and_kept():
    rows = hourly(100, 101, "unavailable", 0, 107, 109, 110, header="time,kWh")
    assert refused(rows, cumulative=True).line == 6
    assert values(rows, cumulative=True, gaps="interpolate") == [1, 2, 2, 2, 2, 1]


def test_a_meter_that_starts_again():
    rows = hourly(10, 12, 13, 0, 1, 3, header="time,kWh")
    series = read(rows, cumulative=True)
    assert series.values.tolist() == [2, 1, 0, 1, 2]
    assert "resets 1 time from line 5" in series.notes[0]


def test_uneven_readings_keep_their_energy():
    rows = stamped("time,Wh", [0, 700, 2000, 2500, 4300, 7200], [10, 80, 210, 260, 440, 730])
    series = read(rows, cumulative=True)
    assert slots(series, 2, unit="W") == pytest.approx([360, 360])


def test_a_logger_that_missed_most_rows_has_gaps():
    rows = stamped("time,kW", [3600 * hour for hour in (0, 1, 3, 5, 7)], [4, 2, 5, 1, 3])
    assert refused(rows).line == 4


@pytest.mark.parametrize(
    "rows",
    [
        ["from,price", "00:00,1", "07:00,3", "17:30,2"],
        ["from,to,price", "00:00,07:00,1", "07:00,17:30,3", "17:30,00:00,2"],
    ],
)
def test_a_tariff_by_time_of_day(rows):
    assert slots(read(rows), minutes=30, quantity="price") == [1] * 14 + [3] * 21 + [2] * 13
