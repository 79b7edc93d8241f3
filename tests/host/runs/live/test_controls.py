"""How a show opens and starts again, over a real broker."""

import pytest

from gridgossip import cli
from gridgossip.cli import run as run_verb
from gridgossip.model.settings import Settings
from gridgossip.model.snapshot import Knobs, Opening
from gridgossip.runlog import read_run
from gridgossip.runs.live import RunOptions, Session
from rigs.live import farm, scenario_of, wait


def test_a_reset_returns_to_the_opening_with_a_log_of_its_own():
    opening = Opening(Knobs(round_ms=1), slot=2)
    fleet = scenario_of(farm(without=("gas", "roof")))
    with Session(fleet, Settings(rolling=True), RunOptions(), opening) as run:
        controls = run.controls

        def rests_at(slot):
            wait(run, lambda: controls.snapshot().window == slot and controls.snapshot().converged)
            return controls.snapshot().figures.cost, controls.moment().day.saving.cost

        at_first, first_log = rests_at(2), run.log.path
        controls.turn(Knobs(load_scale=1.2, out=frozenset({"diesel"})))
        wait(run, lambda: controls.snapshot().missing == ["diesel"])
        controls.step_slot()
        rests_at(3)
        controls.reset()
        assert rests_at(2) == pytest.approx(at_first, rel=1e-4)
        assert controls.knobs() == opening.knobs
        run.finish()
    logs = [read_run(path) for path in (first_log, run.log.path)]
    assert [(len(log.commits), len(log.marks)) for log in logs] == [(3 + 3 + 2, 0), (3 + 3, 0)]


@pytest.mark.parametrize("words", [[], ["weak_feeder"], ["home"]])
def test_the_live_demo_opens_in_daylight(monkeypatch, words):
    def conduct(scenario, *_, opening, **__):
        assert [scenario.name] == (words or ["tabletop"])
        assert scenario.boards["roof"].source.available[opening.slot] > 0
        return 7

    monkeypatch.setattr(run_verb, "conduct", conduct)
    assert cli.main(["demo", "--live", *words]) == 7
