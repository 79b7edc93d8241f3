"""A quadratic program with a diagonal Hessian, built row by row and solved by Clarabel."""

from collections.abc import Sequence
from dataclasses import dataclass

import clarabel
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, sparse

from gridgossip.errors import GridGossipError

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
# One value per row: the sum, over the terms, of coefficient × variable.
Terms = Sequence[tuple[Indices, ArrayLike]]

TOLERANCE = 1e-11
FALLBACK_TOLERANCE = 1e-8
NEGLIGIBLE_GAP = 1e-9  # per unit; a limit that is missed by less is met
LARGE = 100.0  # per unit; slopes and bounds beyond this are scaled down to it
# Clarabel regularizes each step by 1e-8, which is coarser than our tolerance. Where many plans tie,
# what it leaves of that error looks like divergence, so the steps are refined for longer.
REFINEMENT = {"iterative_refinement_stop_ratio": 1.2, "iterative_refinement_max_iter": 50}
# Tried in turn while a solve stalls. The rows come scaled, so Clarabel's own scaling is not first.
ATTEMPTS: tuple[dict[str, float], ...] = (
    {"equilibrate_enable": False},
    {"equilibrate_enable": True},
    {"equilibrate_enable": False, "static_regularization_constant": 1e-11, "tol_feas": 1e-9},
)
_INFEASIBLE = 2  # a status of `milp`


class SolverError(GridGossipError):
    """Clarabel gave no optimum. Callers that can tell why raise something better."""

    def __init__(self, status: str) -> None:
        super().__init__(
            f"the reference solver stopped without an answer ({status})\n"
            "  fix: look for a cost or a limit that is many orders of magnitude from the others"
        )


class NoSolutionError(SolverError):
    """Clarabel has proved that the rows contradict each other."""


class UnboundedError(SolverError):
    """The cost falls for ever along `ray`."""

    def __init__(self, ray: Vector) -> None:
        super().__init__("unbounded")
        self.ray = ray


@dataclass(frozen=True, eq=False)
class Solution:
    """A row's multiplier is positive at its upper bound and negative at its lower bound."""

    values: Vector
    multipliers: Vector


@dataclass(frozen=True, eq=False)
class WholeSolution:
    """The best that was found in the time, and a cost that no solution is below."""

    values: Vector
    bound: float


class Program:
    """Minimize Σ slope·x + ½ curvature·x², with every row between its two bounds.

    `unit` and `unit_cost` are the typical size of a variable and of a slope. The solver works in
    multiples of them, so that its tolerances mean the same in watts as in megawatts.
    """

    def __init__(self, unit: float = 1.0, unit_cost: float = 1.0) -> None:
        self.unit, self.unit_cost = unit, unit_cost
        self.size = self.rows = 0
        self._costs: list[Vector] = [np.empty((2, 0))]
        self._bounds: list[Vector] = [np.empty((2, 0))]
        self._entries: list[Vector] = [np.empty((3, 0))]

    def variables(self, count: int, slope: ArrayLike = 0.0, curvature: ArrayLike = 0.0) -> Indices:
        self._costs.append(_stack(count, slope, curvature))
        self.size += count
        return np.arange(self.size - count, self.size)

    def require(self, terms: Terms, lower: ArrayLike, upper: ArrayLike) -> Indices:
        """Add rows, and return their numbers."""
        rows = self._new_rows(len(terms[0][0]), lower, upper)
        self.extend(rows, terms)
        return rows

    def require_zero(self, matrix: sparse.sparray) -> None:
        entries = matrix.tocoo()
        rows = self._new_rows(matrix.shape[0], 0.0, 0.0)
        self.extend(rows[entries.row], [(entries.col, entries.data)])

    def extend(self, rows: Indices, terms: Terms) -> None:
        """Add terms to rows that exist."""
        self._entries += [_stack(len(rows), rows, *term) for term in terms]

    def _new_rows(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Indices:
        self._bounds.append(_stack(count, lower, upper))
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def costs(self) -> Vector:
        """A copy of the slopes and the curvatures, to change and give to `solve`."""
        return np.hstack(self._costs)

    def bounds(self) -> Vector:
        """A copy of the lower and the upper bounds, to change and give to `solve`."""
        return np.hstack(self._bounds)

    def fix(self, rows: Indices, values: Vector) -> None:
        """Hold these rows at these values from now on."""
        self._bounds = [self.bounds()]
        self._bounds[0][:, rows] = values

    def solve_whole(
        self, whole: Indices, slopes: Vector, seconds: float, gap: float
    ) -> WholeSolution:
        """With linear costs, and each of the variables `whole` either 0 or `unit`. By HiGHS."""
        is_whole = np.isin(np.arange(self.size), whole)
        result = optimize.milp(
            slopes / self.unit_cost,
            integrality=is_whole,
            bounds=optimize.Bounds(np.where(is_whole, 0, -np.inf), np.where(is_whole, 1, np.inf)),
            constraints=optimize.LinearConstraint(self._matrix(), *(self.bounds() / self.unit)),
            options={"time_limit": seconds, "mip_rel_gap": gap},
        )
        if result.x is None:
            raise (NoSolutionError if result.status == _INFEASIBLE else SolverError)(result.message)
        return WholeSolution(
            result.x * self.unit, result.mip_dual_bound * self.unit * self.unit_cost
        )

    def _matrix(self) -> sparse.csr_array:
        rows, columns, coefficients = np.hstack(self._entries)
        matrix = sparse.csr_array(
            (coefficients, (rows.astype(int), columns.astype(int))), shape=(self.rows, self.size)
        )
        matrix.eliminate_zeros()
        return matrix

    def solve(self, costs: Vector | None = None, bounds: Vector | None = None) -> Solution:
        slope, curvature = (self.costs() if costs is None else costs) / self.unit_cost
        lower, upper = (self.bounds() if bounds is None else bounds) / self.unit
        # A penalty price would swamp the others, so its variable is measured in smaller steps.
        step = 1 / np.maximum(1, np.abs(slope) / LARGE)
        matrix = (self._matrix() * step).tocsr()

        # Clarabel wants Ax = b and then Ax ≤ b.
        fixed = lower == upper
        groups = [fixed, ~fixed & (upper < np.inf), ~fixed & (lower > -np.inf)]
        picked = np.concatenate([np.flatnonzero(group) for group in groups])
        sign = np.repeat([1.0, 1.0, -1.0], [group.sum() for group in groups])
        limit = np.where(sign > 0, upper[picked], lower[picked])
        # Residuals are judged against the largest bound, so one far-off limit would blunt them all.
        largest = abs(matrix).max(axis=1).toarray().ravel()[picked]
        weight = sign / np.maximum(np.where(largest > 0, largest, 1.0), np.abs(limit) / LARGE)
        selection = sparse.csr_array(
            (weight, (np.arange(len(picked)), picked)), shape=(len(picked), self.rows)
        )
        values, multipliers = _clarabel(
            curvature * self.unit * step**2,
            slope * step,
            selection @ matrix,
            weight * limit,
            int(fixed.sum()),
        )
        return Solution(values * step * self.unit, selection.T @ multipliers * self.unit_cost)


def earlier(variables: Indices, coefficient: ArrayLike, back: int = 1) -> tuple[Indices, Vector]:
    """The term for the slot `back` before each, which the first slots lack."""
    return np.roll(variables, back), np.where(np.arange(len(variables)) >= back, coefficient, 0.0)


def _stack(count: int, *parts: ArrayLike) -> Vector:
    table = np.empty((len(parts), count))
    for row, part in zip(table, parts, strict=True):
        row[:] = part
    return table


def _clarabel(
    curvature: Vector, slope: Vector, matrix: sparse.sparray, limit: Vector, equalities: int
) -> tuple[Vector, Vector]:
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(limit) - equalities)]
    problem = (sparse.diags(curvature, format="csc"), slope, sparse.csc_matrix(matrix), limit)
    for attempt in ATTEMPTS:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        settings.tol_infeas_rel = TOLERANCE
        for name in ("tol_gap_abs", "tol_gap_rel", "tol_feas"):
            setattr(settings, name, TOLERANCE)
            setattr(settings, f"reduced_{name}", FALLBACK_TOLERANCE)
        for name, value in (REFINEMENT | attempt).items():
            setattr(settings, name, value)
        result = clarabel.DefaultSolver(*problem, cones, settings).solve()
        status = str(result.status)
        if status in ("Solved", "AlmostSolved"):
            return np.array(result.x), np.array(result.z)
        if status == "PrimalInfeasible":
            raise NoSolutionError(status)
        if status == "DualInfeasible":
            raise UnboundedError(np.array(result.x))
    raise (NoSolutionError if status == "AlmostPrimalInfeasible" else SolverError)(status)
