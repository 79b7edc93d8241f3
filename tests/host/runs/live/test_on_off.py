"""A diesel that starts and stops, as processes on a real broker."""

from itertools import groupby

import pytest
from ruamel.yaml import YAML

from gridgossip.cli.demo import CASES
from gridgossip.model.snapshot import Knobs
from gridgossip.runlog import audit, read_run
from gridgossip_agent.dispatch.units.switched import OFF
from rigs.live import causing, session_of, wait


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_three_days_with_a_reboot_in_mid_trial_pass_the_audit():
    fleet = YAML(typ="safe").load(CASES / "island.yaml")
    with session_of(fleet, method="admm", rolling=True, speed=float("inf")) as run:
        host, boards = run.supervisor, run.boards.emulator

        def go_to(slot):
            host.clock.last_slot = slot
            host.pace.tell()

        def has_settled():
            is_there = host.clock.slot == host.clock.last_slot and host.balance.is_up_to_date
            return is_there and host.view.settled and len(host.roster.present) == 4

        def tries_stopping():
            """A unit that ran never stops without a trial, so the first sight of OFF is one."""
            report = host.roster.whole.get("diesel")
            return report and report.spell > 0 and report.modes[0] == OFF

        has_rebooted = False
        for slot in range(73):
            report = host.roster.whole.get("diesel")
            may_try = slot > 24 and not has_rebooted and report.spell > 0
            run.controls.turn(Knobs(round_ms=20 * may_try))  # then every round is reported
            go_to(slot)
            wait(run, lambda may_try=may_try: has_settled() or (may_try and tries_stopping()))
            if not has_settled():
                with causing(run, "joined"):
                    boards.kill("diesel")
                    boards.start(["diesel"])
                has_rebooted = True
                wait(run, has_settled)
        run.finish()
    logged = read_run(run.log.path)
    assert has_rebooted and audit(logged) == [] and not logged.unserved
    running = [each.spell > 0 for each in logged.commits if each.board == "diesel"]
    spells = [len(list(slots)) for runs, slots in groupby(running) if runs]
    assert len(running) == 72 and len(spells) >= 3 and min(spells[:-1]) >= 2
