"""The shape of `on_off`. Docstrings here are an editor's tooltips."""

from typing import Any

from pydantic import model_validator

from gridgossip.files.scenario.section import Section
from gridgossip.files.scenario.values import BadValue, NonNegative


class OnOff(Section):
    """The unit is off, or runs between `min` and `max`. It pays `cost.constant` only then."""

    start_cost: NonNegative = 0.0
    """Money for each start."""
    least_on: NonNegative = 0.0
    """Hours for which it must run once it has started."""
    least_off: NonNegative = 0.0
    """Hours for which it must stay off once it has stopped."""
    running: bool = False
    """Whether it runs before slot 1."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_word(cls, data: Any) -> Any:
        if not isinstance(data, dict | OnOff):
            fix = "write `on_off: {}` for a unit that starts and stops, or leave the key out"
            raise BadValue("expected keys such as `start_cost`", fix)
        return data
