"""Kinds of file that are easy to misread without a word: meters, ragged tables, small money."""

import json
from datetime import datetime

import numpy as np
import pytest

from gridgossip import reference
from rigs import scenarios
from rigs.series_files import hourly, read, refused, slots, values, write

USE = [0.5, 0.75, 1.0, 1.25]
FLICKERS = [50, 50.2, 50.4, 50.6, 50.8, 50.7, 50.7, 50.7, 50.9, 51.1]
FLICKERS += [51.3, 51.5, 51.4, 51.4, 51.4, 51.6, 51.8, 52, 52.2]


def cost_of(load, price, top=""):
    text = f"{top}\ndemand: {{load: {load}}}\nboards: {{a: {{grid: {{import_price: {price}}}}}}}"
    return reference.solve(scenarios.read(text)).cost


def meter(*changes, start=610):
    """Three days of readings. Each change is an hour, what it adds, and for how many hours."""
    readings = start + np.cumsum([0, *USE * 18])
    for hour, added, hours in changes:
        readings[hour : hour + hours] += added
    return readings.round(3).tolist()


def test_a_monthly_meter_with_one_dip_is_no_load_of_610_kw():
    write(hourly(*meter((48, -650.75, 99), (60, -1.3, 1)), header="time,state"))
    fleet = scenarios.one_board("load: {file: series.csv, unit: kWh}", "horizon: {slots: 4}")
    assert "--cumulative" in scenarios.only_fault(fleet).fix
    load = "{file: series.csv, unit: kWh, cumulative: true}"
    assert cost_of(load, 0.2, "horizon: {slots: 4}") == pytest.approx(0.70)
    assert slots(read(write(hourly(*meter())), unit="kWh", cumulative=True))[:4] == USE


@pytest.mark.parametrize("gaps", [None, "hold"])
def test_a_meter_that_flickers_counts_nothing_twice(gaps):
    rows = hourly(*FLICKERS, header="time,total (kWh)")
    assert "--cumulative" in refused(rows).fix
    series = read(rows, cumulative=True, gaps=gaps)
    assert (len(series.values), series.values.sum()) == (18, pytest.approx(2.2))
    assert series.values.min() == 0
    assert "dips or resets 2 times from line 7" in series.notes[-1]


@pytest.mark.parametrize(
    ("readings", "counted"),
    [
        (meter((10, -0.8, 1), (30, -2, 3)), 63),
        (meter((10, -0.8, 99)), 62.2),
        (meter((25, -21, 99), (49, -21, 99), start=0), 63),
        (meter((10, -0.8, 1), (25, -21, 99), (49, -21, 99), start=0), 63),
        ([0 if 10 <= hour < 14 else each for hour, each in enumerate(meter())], 63),
        (meter((10, 90000, 1), (40, 500, 2)), 63),
        ([7, 7.1, 7, 7.1, 7, 7.1, 7, 7.1, 7.3, 7.4, 7.6, 7.5, 7.6, 7.5, 7.6, 7.9], 0.9),
    ],
    ids=["dips", "steps back", "resets", "both", "drops out", "spikes", "flickers when idle"],
)
def test_the_energies_add_up_to_what_a_rough_meter_counted(readings, counted):
    rows = hourly(*readings, header="time,kWh")
    assert "--cumulative" in refused(rows).fix
    energies = values(rows, cumulative=True, gaps="hold")
    assert (sum(energies), len(energies)) == (pytest.approx(counted), len(readings) - 1)
    assert 0 <= min(energies) <= max(energies) < 3.5


@pytest.mark.parametrize(
    "readings",
    [meter((10, -100, 99)), meter((10, -400, 99)), [50, 51, 52, 53, 52, 51, 50, 49, 48, 49]],
    ids=["a leap back", "another meter", "running backwards"],
)
def test_a_large_fall_is_a_gap(readings):
    assert "the meter falls" in refused(hourly(*readings, header="t,kWh"), cumulative=True).cause


@pytest.mark.parametrize("seed", range(20))
def test_energies_in_each_step_are_not_taken_for_a_meter(seed):
    dice, hours = np.random.default_rng(seed), np.arange(48)
    spiky = dice.uniform(0.1, 0.15, 48) + 3 * (dice.random(48) < 0.05)
    sun = (5 * np.sin((hours - 6) * np.pi / 12)).clip(min=0) * dice.uniform(0.9, 1, 48)
    country = 5e4 + 9e3 * np.sin(hours * np.pi / 12) + dice.normal(0, 300, 48)
    for load in (spiky, sun, country, dice.normal(100, 0.2, 48)):
        cells = load.round(2).tolist()
        assert values(hourly(*cells, header="time,kWh")) == cells


def test_tabs_that_only_align_the_text_are_no_cells():
    wind = [500 + 37 * (hour % 5) for hour in range(1, 25)]
    rows = [
        "2026-05-20\t\t\tOutput by source (MW)\t\t\t\t\t\t\t\t\t",
        "\tHour\t\tLANDFILL GAS\tWOOD\t\tRIVER HYDRO\tWIND FARMS\tSOLAR ROOFS\t\t\t\t",
        *(f"\t{hour}\t\t41\t\t21\t\t71\t\t{each}\t\t0" for hour, each in enumerate(wind, 1)),
    ]
    assert values(rows, column="WIND FARMS") == wind
    assert sum(wind) == 13_850


@pytest.mark.parametrize(
    "rows",
    [
        ["time\t\tload\tpv", "00:00\t5\t3", "01:00\t6\t2"],
        ["time\tload\tpv", "00:00\t\t5\t\t3", "01:00\t6.00000000\t2"],
        ["time\tload\t\tpv", "00:00\t5\t\t3", "01:00\t6\t\t"],
        ["# time load pv", "00:00 5 3", "01:00 6 2"],
        ["time,load,pv,comment", "00:00,5,3", "01:00,6,2"],
        ["time,load,pv", "00:00,5,3", "01:00,6,2", "02:00"],
        ["time,load,pv", "00:00,5,3,", "01:00,6,2,"],
        [",load,spare,pv", "00:00,5,,3", "01:00,6,,2"],
    ],
)
def test_a_header_and_rows_that_line_up_for_certain(rows):
    assert values(rows, column="load") == [5, 6]


@pytest.mark.parametrize(
    "rows",
    [
        ["date,time,load,pv", "2026-05-20 00:00,5,3", "2026-05-20 01:00,6,2"],
        ["load,pv,flag", "00:00,5,3,A", "01:00,6,2,A"],
        ["load,pv", "00:00,5,3", "01:00,6,2"],
        ["time,load,pv,", ",00:00,5,3", ",01:00,6,2"],
        ["time;;load;pv", "00:00;5;3;", "01:00;6;2;"],
        ["time gross load pv", "00:00 5 3", "01:00 6 2"],
        ["time load pv", "00:00 5 3", "01:00   2", "02:00 7 1"],
        ["time,load,pv", "00:00,5,3", "01:00,2", "02:00,7,1"],
        ["time\tgas\tload\t\tpv", "00:00\t\t4\t\t5\t\t3", "01:00\t\t4\t\t\t\t2"],
    ],
)
def test_those_that_do_not_are_refused(rows):
    assert "one cell for every name" in refused(rows, column="load").fix


def price_of_100(name, *titles, cell="100"):
    return slots(read([*titles, *hourly(cell, cell, header=f"time,{name}")]), quantity="price")[0]


@pytest.mark.parametrize(
    "name",
    [
        "priceEurocentPerKWh", "centsPerKwh", "priceCtKwh", "pricePerKWhInCents", "pencePerKWh",
        "price_eur_ct_per_kwh", "price_kwh_cents", "PRICE_CENTS_PER_KWH", "orePerKWh", "GBp/kWh",
        "Price (Euro cent/kWh)", "Price (cent EUR/kWh)", "Price (cEUR/kWh)", "Price [EURct/kWh]",
        "Price (US cents per kWh)", "Price (USc/kWh)", "Price per kWh (p)", "Prix (centimes/kWh)",
        "Precio (céntimos/kWh)", "Preis (Rappen/kWh)", "Preis (Rp./kWh)", "Cena (groszy/kWh)",
        "Hinta (snt/kWh)", "Pris (öre/kWh)", "Cent je Kilowattstunde", "Price (0.01 EUR/kWh)",
        "Unit rate (p inc. VAT/kWh)", "Price (c€/kWh)", "¢/kWh", "priceEURCentPerKWh",
    ],
)  # fmt: skip
def test_a_price_in_hundredths_by_any_usual_spelling(name):
    assert price_of_100(name) == pytest.approx(1)


@pytest.mark.parametrize(
    "name",
    [
        "LBMP ($/MWHr)", "$/MW-hr", "priceEurPerMWh", "EURperMWh", "SEK_per_MWh", "CT LMP ($/MWh)",
        "Zone C EUR/MWh", "Price per MWh", "Price per MWh (EUR)", "Central price (EUR/MWh)",
        "Day-ahead Price [EUR/MWh] BZN|DE-LU", "Spot price incl. VAT per MWh", "Fiyat (TRY/MWh)",
        "Price (US$/MWh)", "Price (A$/MWh)", "Price (R$/MWh)", "Day-ahead price/MWh",
    ],
)  # fmt: skip
def test_a_price_in_whole_money(name):
    assert price_of_100(name) == pytest.approx(0.1)


def test_hundredths_may_be_named_beside_the_header():
    assert price_of_100("Price per kWh", cell="100 ct") == pytest.approx(1)
    assert price_of_100("Price per kWh", "All prices in pence") == pytest.approx(1)
    records = [{"at": f"2026-02-03T0{hour}:00Z", "pricePerKwh": 100} for hour in (0, 1)]
    series = read(json.dumps({"currency": "öre", "prices": records}))
    assert slots(series, quantity="price") == pytest.approx([1, 1])


@pytest.mark.parametrize(
    "name",
    [
        "Price (haléř/kWh)", "priceFillerPerKWh", "Price (mills/kWh)", "price_sen_kwh",
        "Price per kWh (kuruş)", "Price (kEUR/MWh)", "Price EUR (bani/kWh)", "satang/kWh price",
    ],
)  # fmt: skip
def test_an_unknown_word_where_the_currency_stands_is_refused(name):
    rows = hourly(100, 100, header=f"time,{name}")
    assert "--unit ct/kWh" in refused(rows).fix
    assert slots(read(rows, unit="ct/kWh"), quantity="price") == pytest.approx([1, 1])


def test_the_costs_of_a_day_in_cents_and_of_one_per_mwhr():
    cents = enumerate([8.5, 7.25, 12.0, 15.5])
    records = [{"start": f"2026-02-03T0{h}:00:00Z", "priceEurocentPerKWh": v} for h, v in cents]
    write(json.dumps({"values": records}), "cents.json")
    assert cost_of(1, "{file: cents.json}") == pytest.approx(0.4325)
    rows = (f"01/20/2026 0{h}:00,ZONE1,{v}" for h, v in enumerate([31.5, 28.0, 27.25, 40.0]))
    write(["Time Stamp,Name,LBMP ($/MWHr)", *rows])
    assert cost_of(1, "{file: series.csv}") == pytest.approx(0.12675)


@pytest.mark.parametrize(
    "zone", ["CEST+0200", "SAST +02:00", "+0200 CEST", "GMT+0200 (Central European Summer Time)"]
)
def test_a_zone_by_both_its_name_and_its_offset(zone):
    yields = zip((10, 11, 12), (1200, 1850, 2100), strict=True)
    hours = [{"at": f"2025-07-04 {hour}:00:00 {zone}", "value": each} for hour, each in yields]
    series = read(json.dumps({"yield": {"unit": "Wh", "hours": hours}}))
    assert series.start == datetime.fromisoformat("2025-07-04 10:00+02:00")
    assert (series.values.tolist(), series.unit.name) == ([1200, 1850, 2100], "Wh")


def test_green_button_xml_is_told_what_to_download():
    assert "Green Button" in refused('<?xml version="1.0"?><feed><IntervalBlock/></feed>').fix


@pytest.mark.parametrize("name", ["P (kWh)", "Energy (C) kWh", "Load GR [kWh]", "Energy/kWh"])
def test_a_letter_before_an_energy_is_no_money(name):
    assert read(hourly(3, 1, header=f"time,{name}")).unit.name == "kWh"


def test_a_currency_that_we_do_not_know_can_be_stated_as_money():
    series = read(hourly(3, 1, header="time,Price (MNT/kWh)"), unit="money/kWh")
    assert slots(series, quantity="price") == pytest.approx([3, 1])


def members(count, value):
    return "{" + ",".join(f'"k{number}":{value}' for number in range(count)) + "}"


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: "{" + '"k":[1,2],' * 2_000_000 + '"k":1}', "4,000,000 keys"),
        (lambda: "[" + "[[[[[[[[[]]]]]]]]]," * 500_000 + "[]]", "4,000,000 keys"),
        (lambda: "[" + "1," * 1_100_000 + "1]", "1,100,000 rows"),
        (lambda: members(3000, "[1,2]"), "2,000 columns"),
        (lambda: "[" + ",".join(f'{{"k{n}":1}}' for n in range(3000)) + "]", "2,000 columns"),
        (lambda: "[" + members(1500, 1) + ',{"k1":1}' * 7000 + "]", "10,000,000 cells"),
        (lambda: "[" + members(50, members(50, 1)) + "]", "2,000 columns"),
        (lambda: members(200, members(200, "[1,2]")), "20,000 named lists"),
        (lambda: members(1001, "[1,2]"), "1,000 tables"),
    ],
)
def test_json_past_a_limit_is_refused_whatever_its_shape(make, limit):
    assert f"limit of {limit}" in refused(make()).cause
