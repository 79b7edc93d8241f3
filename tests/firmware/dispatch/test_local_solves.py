"""A board's proximal step against the reference solver, which shares no code with it."""

from dataclasses import replace

import numpy as np
import pytest

from gridgossip import reference
from gridgossip.model.plan import Schedule, violation
from gridgossip.model.scenario import Storage
from gridgossip.tuning import perunit
from gridgossip.tuning.bases import Bases, choose_bases
from gridgossip_agent.dispatch.units.unit import Unit
from gridgossip_agent.protocol.numbers import from_bytes
from rigs.fleets import device_fleet, random_fleet
from rigs.small_fleets import board, fleet, generator


def vector(values):
    return from_bytes(np.asarray(values, "<f4").tobytes())


def ones(unit):
    return vector([1] * len(unit.load))


def unit_of(one, hours, bases):
    unit = Unit(perunit.unit_spec(one, hours, bases), len(one.load))
    series = perunit.unit_series(one, one.load, bases)
    for name, values in unit.series().items():
        values[:] = vector(series[name])
    if one.storage:
        unit.battery.initial = one.storage.initial / hours / bases.power
    if unit.source and one.generator.initial is not None:
        unit.source.previous = one.generator.initial / bases.power
    unit.fit_limits()
    return unit


def schedule_of(unit, hours, bases):
    slots, stored = len(unit.load), []
    if battery := unit.battery:
        for k in range(slots):
            before = stored[-1] if stored else battery.initial
            stored.append(battery.stored_after(k, before, battery.power[k]))
    parts = (
        unit.source and unit.source.output,
        battery and battery.power,
        np.multiply(stored, hours).tolist(),
    )
    return Schedule(*(np.array(part or np.zeros(slots)) * bases.power for part in parts))


def exact_injection(one, target, tau, minutes):
    """A second unit, whose cost is p² / 2τ, takes up the difference from the target."""
    bus = board(generator(quadratic=1 / (2 * tau), min=-np.inf))
    optimum = reference.solve(fleet(target, minutes, one=replace(one, load=0.0), bus=bus))
    return None if optimum.burns else optimum.plan.boards["one"].injection


@pytest.mark.parametrize("draw", [random_fleet, device_fleet])
@pytest.mark.parametrize("seed", range(40))
def test_the_step_is_the_exact_argmin(draw, seed):
    scenario, rng = draw(seed, slots=2 + seed), np.random.default_rng(seed)
    bases, compared = replace(choose_bases(scenario), price_cap=1000), 0
    for one in scenario.boards.values():
        tau = rng.uniform(0.3, 5, scenario.slots)
        target = rng.normal(0.5 + tau, 0.25 * tau)
        exact = exact_injection(
            one, target * bases.power, tau * bases.power / bases.price, scenario.slot_minutes
        )
        if exact is None:
            continue
        unit = unit_of(one, scenario.hours, bases)
        # Only a polynomial cost, or a source beside a battery, may take more than one call.
        iterates = one.generator.cost.higher or (unit.source and unit.battery)
        for call in range(3000 if iterates else 1):
            if unit.respond(vector(target), vector(tau)) < 3e-6 and call > 20:
                break
        np.testing.assert_allclose(unit.injection, exact / bases.power, atol=2e-4)
        compared += 1
    assert compared


@pytest.mark.parametrize("draw", [random_fleet, device_fleet])
@pytest.mark.parametrize("seed", range(25))
def test_wild_targets_never_take_a_source_or_a_battery_past_its_limits(draw, seed):
    scenario, rng = draw(100 + seed, slots=12), np.random.default_rng(seed)
    bases = choose_bases(scenario)
    for one in scenario.boards.values():
        unit = unit_of(one, scenario.hours, bases)
        if unit.source and unit.battery:  # their shared injection limits hold only once settled
            one = replace(one, injection_min=-np.inf, injection_max=np.inf)
        for _ in range(10):
            unit.respond(vector(rng.normal(0, 20, scenario.slots)), ones(unit))
            schedule = schedule_of(unit, scenario.hours, bases)
            assert violation(one, schedule, scenario.hours) <= 1e-4 * bases.power


@pytest.mark.parametrize("seed", range(20))
def test_retracing_a_battery_gives_what_solving_afresh_does(seed, monkeypatch):
    rng, slots = np.random.default_rng(seed), 24
    store = {"min": 1, "max": 8, "initial": 3, "final": 4, "charge_max": 2, "discharge_max": 3}
    store |= {"charge_efficiency": rng.choice([1, 0.9]), "use": rng.uniform(0, 0.3, slots)}
    warm, fresh = battery_unit(slots, **store), battery_unit(slots, **store)
    monkeypatch.setattr(fresh.battery, "_retrace", lambda *_: False)
    solve, solves = warm.battery._bound_worth, []
    monkeypatch.setattr(warm.battery, "_bound_worth", lambda *given: solves.append(solve(*given)))
    tau, prices = rng.uniform(0.5, 20, slots), rng.normal(0.8, 0.6, slots)
    for _ in range(100):
        prices += rng.normal(0, 0.005, slots)
        for unit in (warm, fresh):
            unit.respond(vector(tau * prices), vector(tau))
        np.testing.assert_allclose(warm.injection, fresh.injection, atol=5e-5)
    assert 1 < len(solves) < 80


def battery_unit(slots, **storage):
    one = fleet([0] * slots, one=board(storage=Storage(**storage))).boards["one"]
    return unit_of(one, 1.0, Bases(1, 1, 100, 1))


def test_a_lossy_battery_does_not_burn_energy_at_a_negative_price():
    unit = battery_unit(1, max=1, initial=1, charge_efficiency=0.8, discharge_efficiency=0.8)
    unit.respond(vector([-5]), ones(unit))
    assert list(unit.injection) == pytest.approx([0], abs=1e-6)
    assert list(unit.price) == pytest.approx([-5])


@pytest.mark.parametrize(("initial", "power"), [(0, [1, 1, 0.5, 0]), (9.5, [-1, -1, -0.5, 0])])
def test_a_battery_outside_its_limits_returns_at_full_rate(initial, power):
    unit = battery_unit(
        4,
        min=2.5,
        max=7,
        initial=initial,
        charge_max=1,
        discharge_max=1,
        charge_cost=1,
        discharge_cost=1,
    )
    unit.respond(vector([0] * 4), ones(unit))
    assert list(unit.battery.power) == pytest.approx(power, abs=1e-6)


def test_load_is_shed_at_the_price_cap():
    one = fleet([0], one=board(generator(linear=1, max=2))).boards["one"]
    unit = unit_of(one, 1.0, Bases(1, 1, price_cap=10, elasticity=1))
    unit.respond(vector([15]), ones(unit))
    assert (unit.source.output[0], unit.price[0], unit.unserved[0]) == (2, 10, 3)
