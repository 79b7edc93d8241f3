"""`dac` with the gains that its boards choose: the paper's Remark 4.7.

ν, and the rule by which the steps adapt, are all that depend on the whole graph. Both follow from
the briskness that `survey.py` finds. Its note travels behind the rungs.
"""

from gridgossip_agent.dispatch.methods.dac import Dac
from gridgossip_agent.dispatch.methods.survey import LINK_SIZE, NOTE_SIZE, Survey
from gridgossip_agent.protocol.numbers import single

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from gridgossip_agent.dispatch.methods.method import Balance, Heard

# Batteries and ramps couple the slots, which briskness knows nothing of.
_COUPLED, _HIGHEST_NU = 0.85, 0.7
# A residual that keeps the fleet from resting until a survey is over, but not from acting.
_UNFINISHED = 1e-4


def nu_for(briskness: float) -> float:
    return min(_COUPLED * briskness, _HIGHEST_NU)


def adaptation(briskness: float) -> "dict[str, float]":
    """The `steps.Rule` of `dac`. On a slow graph, lag must not be taken for creep."""
    return {
        "smoothing": 0.27,
        "gap_lead": 1.7,
        "gap_wobble": round(0.9 * briskness**1.5, 5),
        "grow": round(2.0 * briskness**0.8, 3),
        "drift_lead": 4.7,
        "drift_wobble": round(0.27 * briskness**1.5, 5),
        "shrink": round(2.1 * briskness**0.8, 3),
        "damping": round(0.55 * briskness**2, 3),
    }


class SelfTuned(Dac):
    def __init__(self, unit: "Balance", gains: "dict[str, Any]") -> None:
        super().__init__(unit, dict(gains, nu=0.0, adapt=adaptation(0.0)))
        self._survey = Survey(gains["index"], gains["boards"], gains["hops"], self._degree)

    @property
    def nu(self) -> float:
        return self._nu

    def message(self) -> bytes:
        note = self._survey.note()
        self.rungs = len(self.target) + len(note)
        return super().message() + note

    def accepts(self, values: int, rungs: bytes) -> bool:
        links = len(rungs) - len(self.target) - NOTE_SIZE
        return values == 2 * len(self.target) and links >= 0 and not links % LINK_SIZE

    def relink(self, neighbours: "Sequence[Heard]") -> None:
        self._survey.relink(neighbours)

    def step(self, neighbours: "Sequence[Heard]") -> float:
        survey = self._survey
        before = survey.briskness
        is_unfinished = survey.step(neighbours, len(self.target))
        if not survey.briskness:
            return 1.0  # with no ν, the potentials would only grow
        if survey.briskness != before:
            rule = {key: single(value) for key, value in adaptation(survey.briskness).items()}
            self._steps.rule = rule
            self._nu, self._damping = single(nu_for(survey.briskness)), rule["damping"]
        return max(super().step(neighbours), _UNFINISHED * is_unfinished)
