"""Gains for `dac`, from the graph alone, by way of the linearized round.

Near the optimum a board passes a share θ of a move in its target on to its injection: 0 when it
is at a limit, 1 when its cost is linear. Divided by each board's degree, the round of `dac.py` is
then linear in the targets u and potentials y, with N = D⁻¹L:

    z = −θ u − N y;    Δu = −γ N (1 − θ) u + ν z;    Δy = β (z − θ Δu)

β and γ suit every graph, because N's eigenvalues lie within 1 of 1. It is ν that must be chosen.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gridgossip.tuning.topology import Graph
from gridgossip_agent.dispatch.methods import self_tuned

Rule = Literal["auto", "theorem"]

BETA, GAMMA = 0.85, 0.8
# Of `admm`. These, and the rule in `Gains.adaptation`, come from a search over random fleets of
# every kind, and were checked on others.
RHO, SIGMA = 0.45, 0.92
TRADE_ADAPTATION = {
    "smoothing": 0.5,
    "gap_lead": 3.1,
    "gap_wobble": 0.4,
    "grow": 3.4,
    "drift_lead": 2.6,
    "drift_wobble": 0.4,
    "shrink": 2.1,
    "damping": 0.28,
}
_CANDIDATES = np.geomspace(1e-5, 1, 100)
_TYPICAL_SHARES = np.array([0.05, 0.3, 0.7])
# Stay this far inside the largest ν at which a mix of saturated and free boards is stable.
_MARGIN = 0.7
_MIXES, _MIXED_BOARDS, _DENSE_BOARDS = 24, 40, 1000


@dataclass(frozen=True)
class Gains:
    """`beta` and `gamma` are per unit of a board's degree; `nu` is the paper's ν₁ν₂."""

    nu: float
    beta: float = BETA
    gamma: float = GAMMA
    # The theorem knows no adapting, and has every board scale by the same degree: the largest.
    as_in_paper: bool = False
    briskness: float = 1.0  # how fast the graph answers: the ν that it could bear, up to 1

    @property
    def alpha(self) -> float:
        return 1.0

    @property
    def adaptation(self) -> dict[str, float] | None:
        """How the boards adapt their steps."""
        return None if self.as_in_paper else self_tuned.adaptation(self.briskness)

    def describe(self) -> dict[str, float]:
        return {"alpha": self.alpha, "beta": self.beta, "gamma": self.gamma, "nu": self.nu}


def choose_gains(graph: Graph, rule: Rule = "auto") -> Gains:
    if len(graph.names) == 1:
        return Gains(_MARGIN, as_in_paper=rule == "theorem")
    nu = _fastest_for_like_boards(_eigenvalues(graph))
    if len(graph.names) <= _MIXED_BOARDS:
        nu = min(nu, _MARGIN * _stable_for_mixed_boards(_normalized(graph), nu / _MARGIN))
    else:
        nu = min(nu, _MARGIN)
    if rule == "theorem":
        left, right = condition_11(graph, Gains(nu))
        return Gains(nu * min(1.0, 0.95 * (right / left) ** 2), as_in_paper=True)
    return Gains(self_tuned.nu_for(nu), briskness=nu)


def condition_11(graph: Graph, gains: Gains) -> tuple[float, float]:
    """Both sides of (11), with ν split into the ν₁ and ν₂ that make the left side least."""
    if len(graph.names) == 1:
        return 0.0, 1.0  # nobody to disagree with, so nothing to require
    beta = gains.beta / max(degrees(graph).values())
    left = np.sqrt(2 * gains.nu * graph.lambda_max / (gains.alpha * beta * graph.lambda2))
    return float(left), graph.lambda2


def proximal_step(elasticity: float) -> float:
    """τ₀. The more power a rise in price calls forth, the more a price gap should move."""
    return float(np.clip(1.8 * elasticity**0.75, 0.7, 10))


def trade_step(graph: Graph, elasticity: float) -> float:
    """κ of `admm`. The slower news spreads, the further each trade must reach."""
    if len(graph.names) == 1:
        return proximal_step(elasticity)
    gap = graph.lambda2 / 2 / float(np.mean(list(degrees(graph).values())))
    return float(0.5 * proximal_step(elasticity) / np.sqrt(min(gap, 1.0)))


def degrees(graph: Graph) -> dict[str, float]:
    return {name: sum(row.values()) or 1.0 for name, row in graph.hears.items()}


def _normalized(graph: Graph) -> NDArray[np.float64]:
    laplacian = graph.laplacian()
    return np.asarray(laplacian / laplacian.diagonal()[:, None])


def _eigenvalues(graph: Graph) -> NDArray[np.complex128]:
    """Those of N but the zero, or points that enclose them if the fleet is very large."""
    if len(graph.names) > _DENSE_BOARDS:
        real = np.geomspace(graph.lambda2 / 2 / max(degrees(graph).values()), 2, 50)
        return np.asarray(real + (0j if graph.two_way else 1j) * np.sqrt(real * (2 - real)))
    if graph.two_way:
        laplacian = graph.laplacian()
        root = np.sqrt(laplacian.diagonal())
        return np.linalg.eigvalsh(laplacian / root / root[:, None])[1:].astype(complex)
    values = np.linalg.eigvals(_normalized(graph)).astype(complex)
    return values[np.argsort(np.abs(values))[1:]]


def _fastest_for_like_boards(eigenvalues: NDArray[np.complex128]) -> float:
    """With one θ for all boards, the round splits into a 2 × 2 system for each eigenvalue."""
    nu, share, mode = np.ix_(_CANDIDATES, _TYPICAL_SHARES, eigenvalues)
    uu, uy = -GAMMA * mode * (1 - share) - nu * share, -nu * mode
    yu, yy = -BETA * share * (1 + uu), -BETA * (mode + share * uy)
    middle = 1 + (uu + yy) / 2
    spread = np.sqrt(((uu - yy) / 2) ** 2 + uy * yu)
    radius = np.maximum(np.abs(middle + spread), np.abs(middle - spread)).max(axis=2)
    radius = np.maximum(radius, (1 - nu * share)[:, :, 0])  # the fleet's total mismatch
    rounds = np.where(radius < 1, 1 / np.maximum(1 - radius, 1e-15), np.inf).sum(axis=1)
    return float(_CANDIDATES[rounds.argmin()])


def _stable_for_mixed_boards(normalized: NDArray[np.float64], highest: float) -> float:
    """The largest ν, up to `highest`, that is stable for sample mixes of θ = 0 and θ = 1."""
    size = len(normalized)
    eye, rng = np.eye(size), np.random.default_rng(0)
    lone = eye[rng.permutation(size)[: _MIXES // 2]]
    mixes = np.vstack([lone, 1 - lone, rng.random((_MIXES // 2, size)) < 0.5])
    share = np.clip(mixes, 0.001, 0.999)[:, :, None] * eye

    def is_stable(nu: float) -> bool:
        uu = -GAMMA * normalized @ (eye - share) - nu * share
        uy = np.broadcast_to(-nu * normalized, uu.shape)
        yu, yy = -BETA * share @ (eye + uu), -BETA * (normalized + share @ uy)
        matrix = np.block([[eye + uu, uy], [yu, eye + yy]])
        return bool(np.abs(np.linalg.eigvals(matrix)).max() < 1 + 1e-7)

    nu = highest
    while nu > _CANDIDATES[0] and not is_stable(nu):
        nu *= 0.9
    return nu
