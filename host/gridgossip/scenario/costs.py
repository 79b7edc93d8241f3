"""A generator's cost in any of its three spellings, refused unless it is convex."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from gridgossip.model import Cost, Kink
from gridgossip.scenario import schema
from gridgossip.scenario.document import Where
from gridgossip.scenario.findings import Findings
from gridgossip.scenario.limits import MAX_MAGNITUDE
from gridgossip.scenario.timeline import Timeline

_TERMS = ("constant", "linear", "quadratic")
# Slopes of collinear points differ by this much, relatively, from rounding alone.
_ROUNDING = 1e-9


def build_cost(
    given: schema.Cost,
    outputs: tuple[float, float],
    where: Where,
    timeline: Timeline,
    findings: Findings,
) -> Cost:
    """`outputs` is the least and the most that the unit can ever give."""
    constant, linear, quadratic = (timeline.track(where, given, term) for term in _TERMS)
    timeline.refuse(
        lambda values: values < 0,
        quadratic,
        cause="the cost is not convex: the quadratic term is {}",
        fix="make it 0 or more; the boards can only minimize convex costs",
    )
    if given.polynomial:
        if both := [term for term in _TERMS if term in given.model_fields_set]:
            cause = f"`polynomial` and `{both[0]}` both give the same term"
            findings.add((*where, both[0]), cause, "keep one of the two spellings")
        coefficients = np.trim_zeros(given.polynomial, "b")
        if not np.isnan(outputs).any():
            _check_polynomial(coefficients, outputs, (*where, "polynomial"), findings)
        constant.now[:], linear.now[:], quadratic.now[:] = [*coefficients, 0, 0, 0][:3]
        cost = Cost(constant.now, linear.now, quadratic.now, tuple(coefficients[3:]))
    else:
        cost = Cost(constant.now, linear.now, quadratic.now)
    if not given.points:
        return cost
    intercept, slope, steps = _segments(given.points, (*where, "points"), findings)
    # The first segment becomes part of the terms, in the forecasts too.
    for track, addend in (constant, intercept), (linear, slope):
        track.now += addend
        track.later = track.later + addend
    kinks = (Kink(power, np.broadcast_to(step, timeline.slots)) for power, step in steps)
    return replace(cost, kinks=tuple(kinks))


def _segments(
    points: list[list[float]], where: Where, findings: Findings
) -> tuple[float, float, list[tuple[float, float]]]:
    """The first segment's intercept and slope, and (power, rise in slope) at each later corner."""
    power, money = np.array(points).T
    widths = np.diff(power)
    if (backward := widths <= _ROUNDING * max(np.abs(power).max(), _ROUNDING)).any():
        index = int(backward.argmax()) + 1
        cause = f"power {power[index]:g} is not above the {power[index - 1]:g} before it"
        findings.add((*where, index), cause, "list the [power, cost] points by rising power")
        return 0.0, 0.0, []
    slopes = np.diff(money) / widths
    noise = _ROUNDING * np.abs(slopes).max()
    steps = []
    for index, step in enumerate(np.diff(slopes), 1):
        if step > noise:
            steps.append((float(power[index]), float(step)))
        elif step < -noise:
            cause = (
                f"the cost is not convex: at power {power[index]:g} its slope falls "
                f"from {slopes[index - 1]:.10g} to {slopes[index]:.10g}"
            )
            fix = "remove this point or lower its cost; each segment must be as steep as the last"
            findings.add((*where, index), cause, fix)
    return money[0] - slopes[0] * power[0], slopes[0], steps


def _check_polynomial(
    coefficients: list[float], outputs: tuple[float, float], where: Where, findings: Findings
) -> None:
    if len(coefficients) < 3:
        return
    curvature = Polynomial(coefficients).deriv(2)
    low, high = outputs
    fix = "change the coefficients, or set min and max around the part where it curves upward"
    if np.isinf(high) and coefficients[-1] < 0:
        findings.add(where, "the cost is not convex: with no max, it ends up curving down", fix)
        return
    # The curvature is least at an end of the range or where its own slope is zero.
    turns = curvature.deriv().trim(1e-200).roots().real
    powers = np.clip([low, high, *turns], low, min(high, MAX_MAGNITUDE))
    noise = _ROUNDING * Polynomial(np.abs(curvature.coef))(np.abs(powers))
    if (concave := curvature(powers) < -noise).any():
        cause = f"the cost is not convex: it curves down at power {powers[concave.argmax()]:g}"
        findings.add(where, cause, fix)
