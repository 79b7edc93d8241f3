"""Tracking-ADMM: A. Falsone, I. Notarnicola, G. Notarstefano and M. Prandini, arXiv:1907.10860.

Each board averages its price with its neighbours', tracks its part of the fleet's mismatch, and
takes an ADMM step against the two. It departs from the paper twice:

- A board publishes the running total of its mismatch, not the mismatch itself. Then a lost message,
  a reboot or a new load cannot leave the fleet's parts adding up to the wrong sum.
- The paper's GAIN is 1, for two-way links. A smaller one also holds on short one-way rings.
"""

# `--set step=1.5` and the like replace these.
STEP = 2.0  # 1 / the paper's c: the mismatch that moves the price by 1
MIX = 0.7  # how far a board moves towards the mean of its neighbours in a round
GAIN = 0.2  # the part of its mismatch that a board takes on in a round


class Method:
    def __init__(self, unit):
        self.unit = unit
        self.step_size = unit.options.get("step", STEP)
        self.mix = unit.options.get("mix", MIX)
        self.gain = unit.options.get("gain", GAIN)
        self.injection, self.price = unit.solve(target=self.step_size, step=self.step_size)
        self.total = [0.0] * len(unit.load)

    def message(self):
        return {"price": self.price, "total": self.total}

    def step(self, neighbours):
        step, mix = self.step_size, self.mix / (self.unit.degree or 1.0)
        gap = laplacian(self.price, "price", neighbours)
        passed_on = laplacian(self.total, "total", neighbours)
        share = [load - power for load, power in zip(self.unit.load, passed_on)]

        target = [
            power + step * (price - mix * g) + self.gain * (wanted - power)
            for power, price, g, wanted in zip(self.injection, self.price, gap, share)
        ]
        self.injection, self.price = self.unit.solve(target, step)

        mismatch = [wanted - power for wanted, power in zip(share, self.injection)]
        self.total = [total + mix * m for total, m in zip(self.total, mismatch)]
        return max(abs(value) for value in gap + mismatch)  # zero everywhere only at the optimum

    def shift(self):
        for name in ("injection", "price", "total"):
            setattr(self, name, self.unit.shifted(getattr(self, name)))


def laplacian(mine, key, neighbours):
    """Σ weight · (mine − the neighbour's), slot by slot. Over the fleet, it adds up to zero."""
    result = [0.0] * len(mine)
    for each in neighbours:
        for k, theirs in enumerate(each.message[key]):
            result[k] += each.weight * (mine[k] - theirs)
    return result
