"""How `dac` and `admm` fare when lost gossip stays lost, or has few digits."""

from collections.abc import Iterator

import numpy as np

from benchmarks.row import Row
from gridgossip import compare
from gridgossip.model.comparison import Trial
from rigs.cases import case

_CASES = ("paper_two_way", "tabletop")
_METHODS = ("dac", "admm")
_SEEDS, _MOST_ROUNDS, _ROUNDS_WITH_FEW_BITS = 3, 3000, 400


def rows() -> Iterator[Row]:
    for name in _CASES:
        for method in _METHODS:
            for loss, no_repeats in ((0.0, False), (0.3, False), (0.3, True), (0.6, True)):
                runs = compare(
                    case(name),
                    method=method,
                    loss=loss,
                    no_repeats=no_repeats,
                    seeds=_SEEDS if loss else 1,
                    max_rounds=_MOST_ROUNDS,
                ).runs
                how = f"{loss:.0%} loss{', no repeats' * no_repeats}"
                rounds, messages = np.median([(run.rounds, run.messages) for run in runs], axis=0)
                settled = f"{sum(run.converged for run in runs)} of {len(runs)} settle"
                yield Row(
                    f"rounds, {name}, {method}, {how}",
                    rounds,
                    f"{messages:,.0f} messages, {settled}",
                )
            for bits in (7, 10, 15, 20):
                (run,) = compare(
                    case(name), method=method, bits=bits, max_rounds=_ROUNDS_WITH_FEW_BITS
                ).runs
                ending = f"settles after {run.rounds}" if run.converged else "does not settle"
                yield Row(f"error, {name}, {method}, {bits} bits", _late_error(run), ending)


def _late_error(run: Trial) -> float:
    """A run that does not settle wanders, so one sample would say little."""
    errors = run.history["error"]
    return float(errors[-1] if run.converged else np.median(errors[-10:]))
