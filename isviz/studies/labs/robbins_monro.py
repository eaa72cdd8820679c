"""The four Robbins–Monro recursions on the same draws, and the estimates that one of them leads to."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._core import checks, limits
from ..._core.arrays import Array, Seed
from ...methods._engine.gaussian import normals_for
from ...methods._engine.moments import RunningMoments
from ...methods._engine.shift import shifted_terms
from ...methods.adis import ADIS, RobbinsMonro, recursion_warnings
from ...methods.optimisers.robbins_monro import DIVERGED
from ...moved import on_demand
from ...problems import Integrand, Problem
from ...results import Estimate, Record, RecursionTrace
from .._drafts import is_draft
from ..landscape import Landscape, landscape
from ..optimum import Optimum
from ..streaming import Pace, narrowed, streamed
from .shift import Running

VARIANTS = ("plain", "truncated", "averaged", "lemaire-pages")
MOST_DRAWS = 50_000  # every step is recorded
KEPT_NUMBERS = 4 * 10**6
DRAFT_DRAWS = 200
_DRAWN_MOVES = 250


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RecursionRun(Record):
    """One recursion's run.

    Points have the coordinates of θ itself in one or two dimensions. Above that they are the distance along θ*
    and the distance from that line, which keeps |θ|, and so shows truly what is inside a compact set.
    """

    variant: str
    trace: RecursionTrace  # every step
    exponent: float
    counts: Array  # the draws at which the rows below stand: every early move, every reset, and a selection of the rest
    points: Array
    used: Array  # the θ that an estimate would use: the windowed mean when averaging, otherwise `points`
    along: Array  # the part of `used` along θ*
    jumps: Array  # for each reset, the point before it and the point that was rejected
    moves: int  # how many draws changed θ
    theta: Array  # where it ended; 0 after divergence
    distance: float  # from θ*
    variance: float  # the true variance of H at that θ
    warnings: tuple[str, ...]

    @property
    def resets(self) -> int:
        return len(self.trace.resets)

    @property
    def still_resetting(self) -> bool:
        return bool(self.resets and self.trace.resets[-1] > self.trace.counts[-1] / 2)

    def __repr__(self) -> str:
        if self.trace.diverged:
            return f"{self.variant}: diverged at draw {self.trace.counts[-1]:,}"
        return f"{self.variant}: {self.resets} resets, ends {self.distance:.2g} from θ*, variance {self.variance:.3g}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recursions(Record):
    """`walks` by variant. The estimates come from the one named in `variant`.

    `adis` averages over all n draws. `two-stage` learns on the first half, and averages over the second.
    """

    landscape: Landscape
    n: int
    variant: str
    walks: dict[str, RecursionRun]
    estimates: dict[str, Estimate]
    running: dict[str, Running]
    unmade: int = 0  # the draws that a draft leaves out

    @property
    def walk(self) -> RecursionRun:
        return self.walks[self.variant]

    @property
    def progress(self) -> float:
        return len(self.walks) / len(VARIANTS)

    @property
    def target(self) -> float:
        """θ* as `RecursionRun.along` measures it."""
        return float(self.landscape.optimum.theta @ _axis(self.landscape))

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.walks.values()))


@streamed
def compare_recursions(
    problem: Problem, method: RobbinsMonro | None = None, *, n: int = 2_000, rng: Seed = None
) -> Iterator[Recursions]:
    """Run every variant of the Robbins–Monro recursion on the same draws, one draw at a time.

    Averaging needs an exponent below 1, so beside the others at 1 it takes its default.

    Parameters
    ----------
    problem : Option, GaussianProblem or RareEvent
        Any function of a normal vector.
    method : ADIS, optional
        Gives the step size, exponent, radius and window, and the variant that makes the estimates.
    n : int
        The number of draws.
    rng : optional
        Whatever ``numpy.random.default_rng`` takes.

    Returns
    -------
    Recursions
        ``walks`` holds each variant's path, and ``estimates`` what the chosen one leads to.

    References
    ----------
    Lapeyre and Lelong (2010), A framework for adaptive Monte-Carlo procedures.

    Examples
    --------
    >>> import isviz
    >>> record = compare_recursions(isviz.preset("basket2-k130"), isviz.methods.ADIS(gain=0.5), rng=1)
    >>> record.walks["plain"].trace.diverged, record.walks["truncated"].distance < 0.2
    (True, True)
    """
    if not isinstance(method, RobbinsMonro | None):
        raise TypeError(f"method must be an object such as isviz.methods.ADIS(gain=0.1), not {checks.show(method)}.")
    n = checks.count("n", n, (4, MOST_DRAWS))
    generator = checks.generator(rng)
    limits.check_size("n × dimension", n * problem.gaussian().dim, KEPT_NUMBERS, "Use fewer draws.")
    ground = landscape(problem)
    pace = Pace(0.2, 2.0)
    chosen = narrowed((method or ADIS()).clone(batched=False), ground.optimum.integrand)
    runs = _Runs(ground.optimum.integrand, chosen, n, generator)
    walks: dict[str, RecursionRun] = {chosen.variant: _walk(ground, runs, chosen.variant)}
    estimates, running = _estimates(runs, chosen.variant)

    def record() -> Recursions:
        ordered = {variant: walks[variant] for variant in VARIANTS if variant in walks}
        return Recursions(
            landscape=ground,
            n=runs.n,
            variant=chosen.variant,
            walks=ordered,
            estimates=estimates,
            running=running,
            unmade=n - runs.n,
        )

    others = [variant for variant in VARIANTS if variant != chosen.variant]
    if is_draft() and "lemaire-pages" in others:
        others.remove("lemaire-pages")  # it calls f at every step
    for variant in others:
        if pace.due():
            yield record()
            pace.restart()
        walks[variant] = _walk(ground, runs, variant)
    yield record()


class _Runs:
    """The variants' traces on one set of draws. A variant that only repeats another's steps is not run again."""

    def __init__(self, integrand: Integrand, method: RobbinsMonro, n: int, rng: np.random.Generator) -> None:
        self.integrand = integrand
        self.n = min(n, DRAFT_DRAWS) if is_draft() else n
        self.draws: list[Array] = []
        self._planned = n
        self._method = method
        self._rng = rng
        self._start = copy.deepcopy(rng)
        self._matrix = method.subspace(integrand)
        self._traces: dict[str, RecursionTrace] = {}

    def exponent(self, variant: str) -> float:
        exponent = self._method.exponent or 1.0
        return 0.75 if variant == "averaged" and exponent == 1 else float(exponent)

    def full(self, rows: Array) -> Array:
        return rows if self._matrix is None else rows @ self._matrix.T

    def trace(self, variant: str) -> RecursionTrace:
        if variant not in self._traces:
            self._traces[variant] = self._run(variant)
        return self._traces[variant]

    def _run(self, variant: str) -> RecursionTrace:
        if variant == "truncated" and self.exponent(variant) == self.exponent("averaged"):
            return replace(self.trace("averaged"), averages=None)
        if variant == "plain" and self._method.radius < DIVERGED and not len(self.trace("truncated").resets):
            return replace(self.trace("truncated"), radii=np.zeros(0))
        method = self._method.clone(variant=variant, exponent=self.exponent(variant))
        rng = copy.deepcopy(self._start) if self.draws else self._rng
        learner = method.learner(self.integrand, self._planned, [rng])
        self.draws = self.draws or list(normals_for([rng], self.n, self.integrand.dim))
        learner.learn(self.draws)
        return learner.trace(0)


def _axis(ground: Landscape) -> Array:
    theta = ground.optimum.theta
    length = np.linalg.norm(theta)
    return theta / length if len(theta) > 1 and length > 1e-9 else ground.plane.directions[0]


def _coordinates(ground: Landscape, thetas: Array) -> Array:
    if ground.plane.is_whole_space:
        return thetas
    axis = _axis(ground)
    along = thetas @ axis
    return np.column_stack([along, np.linalg.norm(thetas - np.outer(along, axis), axis=1)])


def _variance(best: Optimum, theta: Array) -> float:
    if not theta.any():
        return best.crude_variance
    if best.exact:
        return best.variance_at(theta)
    # One sample gives the rise of v above its minimum far better than it gives v − I².
    return best.variance + max(best.second_moment_at(theta) - best.second_moment_at(best.theta), 0.0)


def _walk(ground: Landscape, runs: _Runs, variant: str) -> RecursionRun:
    best, trace, full = ground.optimum, runs.trace(variant), runs.full
    theta = full(trace.final)
    at_resets = np.searchsorted(trace.counts, trace.resets)
    moved = np.union1d(1 + np.flatnonzero(np.diff(trace.iterates, axis=0).any(axis=1)), at_resets)
    rows = np.unique(np.concatenate([[0, len(trace.counts) - 1], _thinned(moved), at_resets - 1, at_resets]))
    used = full((trace.iterates if trace.averages is None else trace.averages)[rows])
    before, rejected = (_coordinates(ground, full(ends)) for ends in (trace.iterates[at_resets - 1], trace.rejected))
    return RecursionRun(
        variant=variant,
        trace=trace,
        exponent=runs.exponent(variant),
        counts=trace.counts[rows],
        points=_coordinates(ground, full(trace.iterates[rows])),
        used=_coordinates(ground, used),
        along=used @ _axis(ground),
        jumps=np.stack([before, rejected], axis=1),
        moves=len(moved),
        theta=theta,
        distance=float(np.linalg.norm(theta - best.theta)),
        variance=_variance(best, theta),
        warnings=recursion_warnings(trace, runs.n),
    )


def _thinned(rows: Array) -> Array:
    """The first rows all, and the later ones more and more sparsely, as the steps shrink."""
    if len(rows) <= _DRAWN_MOVES:
        return rows
    return rows[np.unique(np.geomspace(1, len(rows), _DRAWN_MOVES).round().astype(int)) - 1]


def _estimates(runs: _Runs, variant: str) -> tuple[dict[str, Estimate], dict[str, Running]]:
    """The terms of `adis` and `two-stage`, from each draw and the θ that predates it."""
    trace = runs.trace(variant)
    integrand = runs.integrand
    n, half = runs.n, runs.n // 2
    used = trace.iterates if trace.averages is None else trace.averages
    if trace.diverged:
        used = np.vstack([used[:-1], trace.final])
    thetas = runs.full(used[np.searchsorted(trace.counts, np.arange(n), side="right") - 1])
    normals = np.concatenate(runs.draws, axis=1)[0]
    adaptive = integrand.f(normals + thetas) * np.exp(-np.einsum("ij,ij->i", thetas, normals + thetas / 2))
    frozen = shifted_terms(integrand, thetas[half], normals[half:])

    estimates, running = {}, {}
    for name, terms, first, evaluations in (("adis", adaptive, 0, 2 * n), ("two-stage", frozen, half, n)):
        moments, curve = RunningMoments(), Running.of(terms)
        moments.add(terms)
        estimates[name] = moments.estimate(method=name, evaluations=evaluations, theta=thetas[first or -1].copy())
        running[name] = Running(curve.counts + first, curve.values, curve.std_errors)
    return estimates, running


__getattr__ = on_demand(__name__)
