"""How much of its series a board holds in a rolling run, to roll on without the host."""

from gridgossip.model.scenario import Scenario

LOOKAHEAD = 12  # slots beyond the window
_MOST_SLOTS_A_DAY = 288  # a day of shorter slots would not fit a board's memory


def repeat_period(scenario: Scenario) -> int:
    """The slots that a board repeats once its series have run out: whole days if there is a clock.

    Otherwise it is the horizon, as for a list in the file.
    """
    stores = (board.storage for board in scenario.boards.values() if board.storage)
    has_clock = scenario.start or scenario.by_clock or any(store.timetable for store in stores)
    day = round(24 / scenario.hours)
    if has_clock and 0 < day <= _MOST_SLOTS_A_DAY and abs(day * scenario.hours - 24) < 1e-6:
        return max(scenario.slots // day, 1) * day
    return scenario.slots


def held_slots(scenario: Scenario) -> int:
    return max(scenario.slots + LOOKAHEAD, repeat_period(scenario))
