"""The course of the latest re-plan, which is usually over between two looks at the fleet."""

from gridgossip.model.snapshot import Sample, Snapshot

_MOST_SAMPLES, _FEWEST_SAMPLES = 400, 16
_MOST_PRICES = 2_000_000  # in all samples together


class History:
    def __init__(self) -> None:
        self.samples: tuple[Sample, ...] = ()  # replaced whole, so any thread may read it
        self._last: Snapshot | None = None
        self._began = 0
        self._stride = 1  # the least number of rounds between two samples that are kept

    def add(self, snapshot: Snapshot) -> None:
        figures, optimum, last = snapshot.figures, snapshot.optimum, self._last
        if figures is None:
            return
        kept, self._last = self.samples, snapshot
        if last and (last.window != snapshot.window or (last.at_rest and not snapshot.at_rest)):
            kept, self._began, self._stride = (), last.round, 1
        sample = Sample(
            round=snapshot.round - self._began,
            prices={n: b.price for n, b in snapshot.boards.items() if b.price is not None},
            mismatch=figures.mismatch,
            gap=None if optimum is None or snapshot.optimum_is_bound else figures.gap(optimum),
        )
        # The newest sample is always shown, and stays only if it is a stride from the one before.
        repeated = kept and kept[-1].round == sample.round
        if repeated or (len(kept) > 1 and kept[-1].round - kept[-2].round < self._stride):
            kept = kept[:-1]
        room = _MOST_PRICES // (len(snapshot.boards) * snapshot.scenario.slots)
        if len(kept) >= min(max(room, _FEWEST_SAMPLES), _MOST_SAMPLES):
            kept = kept[::2]
            self._stride = (kept[-1].round - kept[0].round) // (len(kept) - 1)
        self.samples = (*kept, sample)
