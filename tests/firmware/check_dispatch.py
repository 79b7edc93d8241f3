"""The maths alone, on problems whose answers are published or can be worked by hand."""

from gridgossip_agent.dispatch.methods.admm import Admm
from gridgossip_agent.dispatch.methods.dac import Dac
from gridgossip_agent.dispatch.units.unit import Unit
from gridgossip_agent.protocol.numbers import RANGE, from_bytes, vector

RULE = {
    "smoothing": 0.3,
    "gap_lead": 2,
    "gap_wobble": 1,
    "grow": 1.2,
    "drift_lead": 5,
    "drift_wobble": 0.5,
    "shrink": 1.5,
    "damping": 0.1,
}
DAC = {"degree": 1, "tau": 4, "beta": 0.85, "gamma": 0.8, "nu": 0.4, "adapt": RULE}


def filled(values):
    result = vector(len(values))
    for k, value in enumerate(values):
        result[k] = value
    return result


def unit(slots, **parts):
    return Unit(dict(parts, price_cap=100), slots)


def generator(slots, linear, curvature, low, high, ramp=RANGE):
    made = unit(slots, source={"kinks": [], "higher": [], "ramp_up": ramp, "ramp_down": ramp})
    for name, value in (("linear", linear), ("curvature", curvature), ("low", low), ("high", high)):
        getattr(made.source, name)[:] = filled([value] * slots)
    made.fit_limits()
    return made


def close(values, expected, tolerance=1e-4):
    return len(values) == len(expected) and all(
        abs(a - b) < tolerance for a, b in zip(values, expected)
    )


class Heard:
    def __init__(self, index):
        self.index, self.weight = index, 0.5


def split(method):
    message = method.message()
    return from_bytes(message[: -method.rungs]), message[-method.rungs :]


def solve_wood_and_wollenberg(make_method):
    """Their example 3A, in units of 100 MW and 10 $/MWh."""
    units = [
        generator(1, 0.792, 0.03124, 1.5, 6),
        generator(1, 0.785, 0.0388, 1, 4),
        generator(1, 0.797, 0.0964, 0.5, 2),
    ]
    units[0].load[0] = 8.5
    methods = [make_method(each, index) for index, each in enumerate(units)]
    hears = [[Heard(j) for j in range(3) if j != i] for i in range(3)]
    for method, heard in zip(methods, hears):
        method.relink(heard)
        method.refit()
    for _ in range(300):
        messages = [split(method) for method in methods]
        for method, heard in zip(methods, hears):
            for each in heard:
                each.values, each.rungs = messages[each.index]
            residual = method.step(heard)
    assert residual < 1e-5
    assert close([each.injection[0] for each in units], [3.932, 3.346, 1.222], 5e-4)


def test_dac_finds_a_textbook_dispatch():
    solve_wood_and_wollenberg(lambda made, _: Dac(made, DAC))


def test_admm_finds_a_textbook_dispatch():
    solve_wood_and_wollenberg(
        lambda made, i: Admm(
            made, {"index": i, "kappa": 8, "rho": 0.5, "sigma": 0.8, "adapt": RULE}
        )
    )


def test_a_ramp_spreads_a_step_over_its_neighbours():
    made = generator(4, 0, 0, 0, 10, ramp=1)
    made.respond(filled([0, 0, 6, 6]), vector(4, 1.0))
    assert close(made.injection, [1.5, 2.5, 3.5, 4.5])


def test_a_battery_fills_up_and_then_empties():
    battery = {"final": 0, "final_value": 0, "retention": 1}
    battery.update(
        {"charge_efficiency": 0.5, "discharge_efficiency": 1, "charge_cost": 0, "discharge_cost": 0}
    )
    made = unit(4, battery=battery)
    for name, value in (("energy_max", 2), ("charge_max", 9), ("discharge_max", 9)):
        made.series()[name][:] = vector(4, value)
    made.fit_limits()
    made.respond(filled([-4, -6, 3, 4]), vector(4, 1.0))
    assert close(made.injection, [-1, -3, 0.5, 1.5])
