"""The real command, broker, agents and browser, against an optimum that is worked out here."""

from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.optimize import minimize

from rigs.dashboard import drawn_bars, drawn_levels, number, until

LOAD = np.array([4.0, 6.0, 9.0, 12.0, 10.0, 5.0])
SUN = np.array([0.0, 2.0, 4.0, 3.0, 1.0, 0.0])
# Strictly convex costs and one battery leave exactly one optimal plan.
COSTS = {"gas": (0.10, 0.010), "diesel": (0.14, 0.015), "biogas": (0.12, 0.020)}
GENERATORS = "\n".join(
    f"  {name}: {{generator: {{cost: {{linear: {b}, quadratic: {c}}}, max: 12}}}}"
    for name, (b, c) in COSTS.items()
)
FLEET = f"""
name: farm
horizon: {{slots: 6, slot_minutes: 60}}
demand: {{board: gas, load: {LOAD.tolist()}}}
topology: ring
boards:
{GENERATORS}
  roof: {{solar: {{available: {SUN.tolist()}}}}}
  battery: {{storage: {{max: 4, initial: 1, final: 1}}}}
"""


def optimum(load, sun, generators):
    """By SciPy alone. The sun is free and never exceeds the load, so all of it is used."""
    linear, quadratic = np.array([COSTS[name] for name in generators]).T[:, :, None]

    def outputs(x):
        return x.reshape(len(generators), -1)

    def stored(x):
        return 1 + np.cumsum(outputs(x).sum(axis=0) + sun - load)

    found = minimize(
        lambda x: (linear * outputs(x) + quadratic * outputs(x) ** 2).sum(),
        np.ones(len(generators) * len(load)),
        method="SLSQP",
        bounds=[(0, 12)] * (len(generators) * len(load)),
        constraints={
            "type": "ineq",
            "fun": lambda x: np.concatenate([stored(x), 4 - stored(x), stored(x)[-1:] - 1]),
        },
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert found.success
    power = dict(zip(generators, outputs(found.x), strict=True))
    power |= {"roof": sun, "battery": -np.diff(stored(found.x), prepend=1)}
    return found.fun, power, stored(found.x)


def see_optimum(page, load=LOAD, sun=SUN, generators=tuple(COSTS)):
    cost, power, stored = optimum(load, sun, generators)

    def is_drawn(drawn, wanted):
        return drawn.keys() == wanted.keys() and all(
            np.abs(drawn[name] - wanted[name]).max() < 0.02 for name in wanted
        )

    until(
        page,
        lambda: (
            page.inner_text("#verdict strong") == "The boards agree"
            and is_drawn(drawn_bars(page, "#power"), power)
            and is_drawn(
                {name: 4 * shares[1:] / 100 for name, shares in drawn_levels(page).items()},
                {"battery": stored},
            )
        ),
    )
    for figure in ("#cost", "#optimum"):
        assert number(page.inner_text(figure)) == pytest.approx(cost, rel=1e-3)
    for name, values in power.items():
        output = page.inner_text(f".board[title^='{name}:'] .output")
        assert number(output) == pytest.approx(values[0], abs=0.02)


@pytest.mark.slow
def test_the_displayed_plan_returns_to_the_optimum_after_each_change(start, visit):
    Path("boards.yaml").write_text(FLEET)
    page = visit(start("run", "--emulate")[0])
    see_optimum(page)

    page.get_by_label("Load", exact=True).fill("150")
    see_optimum(page, 1.5 * LOAD)
    assert page.locator("#prices .curve").count() == 5
    ends = page.locator("#prices circle").evaluate_all("all => all.map(c => c.cy.baseVal.value)")
    assert np.ptp(ends) < 1, "the prices close on one value"

    page.click(".board[title^='diesel:']")
    page.get_by_role("button", name="Take out").click()
    see_optimum(page, 1.5 * LOAD, generators=("gas", "biogas"))
    expect(page.locator(".board[title^='diesel:'] .state")).to_have_text("out")
    expect(page.locator("#events")).to_contain_text("diesel was taken out")

    page.get_by_label("Message loss").fill("20")
    page.get_by_label("Cloud").fill("50")
    page.get_by_role("button", name="Bring back").click()
    see_optimum(page, 1.5 * LOAD, SUN / 2)

    page.get_by_label("Message loss").fill("0")
    page.get_by_label("Load", exact=True).fill("300")
    page.select_option("#board", "gas")
    page.get_by_role("button", name="Take out").click()
    expect(page.locator("#verdict")).to_have_attribute("data-verdict", "short")
    expect(page.locator("#verdict span")).to_contain_text("kW short at 0")

    page.get_by_role("button", name="Reset").click()
    see_optimum(page)
