"""The variance surface: what one batch of plain draws says about every shift, beside the truth."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core import checks, limits
from .._core.arrays import Array, Seed, normal_batches
from ..methods._engine.moments import FEW_EFFECTIVE_DRAWS
from ..methods._engine.weights import log_effective_size
from ..moved import on_demand
from ..problems import Problem
from ..results import Record
from .landscape import Landscape, Plane, grid_around, landscape, plane_through
from .normal_nodes import NormalNodes
from .optimum import optimum

MOST_POINTS = 1_001


@dataclass(frozen=True, eq=False, repr=False)
class Surface(Record):
    """What ``variance_surface`` returns: one sample's estimate of v on a grid of shifts.

    Attributes
    ----------
    axes : tuple of arrays
        The grid's coordinates along each direction. The arrays below have one axis for each.
    thetas : array
        The shift at each point of the grid.
    second_moment, variance : array
        The sample's v, and v − I².
    effective_sample_size, reliable : array
        How many draws each value really rests on, and whether that is 20 or more.
    exact : array or None
        The true v, in one or two dimensions.
    theta, gain
        The best shift θ*, and how many times it divides the variance.

    References
    ----------
    Jourdain and Lelong (2009), Robust adaptive importance sampling for normal random vectors.

    Examples
    --------
    >>> import isviz
    >>> surface = isviz.variance_surface(isviz.preset("digital-140"), span=(0, 4), points=5, rng=0)
    >>> surface.axes[0], int(surface.variance.argmin())
    (array([0., 1., 2., 3., 4.]), 2)
    """

    landscape: Landscape
    counts: Array  # the sample's size as it grew; the last is n
    paying: Array  # how many of those draws paid
    log_history: Array  # log v_n at each count
    effective_history: Array

    @property
    def n(self) -> int:
        return int(self.counts[-1])

    @property
    def axes(self) -> tuple[Array, ...]:
        """The coordinates along each direction."""
        return self.landscape.axes

    @property
    def thetas(self) -> Array:
        """The shift at each point of the grid, along a last axis."""
        return self.landscape.plane.theta(np.stack(np.meshgrid(*self.axes, indexing="ij"), axis=-1))

    @property
    def second_moment(self) -> Array:
        return _exp(self.log_history[-1])

    @property
    def variance(self) -> Array:
        """v_n − I². Where the sample is unreliable it can even be negative."""
        return np.asarray(self.second_moment - self.landscape.optimum.value**2)

    @property
    def effective_sample_size(self) -> Array:
        """How many draws v_n really rests on: (Σ terms)² / Σ terms²."""
        return np.asarray(self.effective_history[-1])

    @property
    def reliable(self) -> Array:
        return self.effective_sample_size >= FEW_EFFECTIVE_DRAWS

    @property
    def exact(self) -> Array | None:
        """v itself, by quadrature, for a problem in one or two dimensions."""
        return _exp(self.landscape.log_second_moment) if self.landscape.optimum.exact else None

    @property
    def theta(self) -> Array:
        """θ*, the shift with the least variance. It does not depend on the sample."""
        return self.landscape.optimum.theta

    @property
    def gain(self) -> float:
        """Crude variance over the variance at θ*."""
        return self.landscape.optimum.gain

    def __repr__(self) -> str:
        best = self.landscape.optimum
        return (
            f"Variance surface on {' × '.join(str(len(axis)) for axis in self.axes)} shifts, from {self.n:,} draws; "
            f"reliable on {self.reliable.mean():.0%} of them\n"
            f"Variance {best.crude_variance:.3g} at θ = 0 and {best.variance:.3g} at θ*: a gain of {self.gain:.3g}"
        )


def _exp(logs: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(logs))


def variance_surface(
    problem: Problem,
    *,
    n: int = 10_000,
    directions: ArrayLike | None = None,
    origin: ArrayLike | None = None,
    span: ArrayLike | None = None,
    points: int | None = None,
    rng: Seed = None,
) -> Surface:
    """Map the variance of every shift θ on a line or a plane, from one batch of plain draws.

    The second moment is v(θ) = E[f(G)²·exp(−θ·G + |θ|²/2)]. Since θ is only in the weight, f is evaluated once for
    the whole grid.

    Parameters
    ----------
    problem : Option, GaussianProblem or RareEvent
        Any function of a normal vector.
    n : int
        The number of draws.
    directions : array_like, optional
        One vector or two. The grid is θ = origin + t·directions. By default it is the whole space in one or two
        dimensions, and otherwise a plane through 0 and θ*.
    origin : array_like, optional
        The shift at t = 0.
    span : array_like, optional
        The range of t: (low, high), or one such pair for each direction.
    points : int, optional
        How many values each coordinate takes.
    rng : optional
        Whatever ``numpy.random.default_rng`` takes.

    Returns
    -------
    Surface

    References
    ----------
    Jourdain and Lelong (2009), Robust adaptive importance sampling for normal random vectors.

    Examples
    --------
    >>> import isviz
    >>> surface = isviz.variance_surface(isviz.preset("digital-140"), n=10_000, rng=0)
    >>> print(surface.theta.round(3), round(surface.gain, 2))
    [1.794] 8.33
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an Option, a GaussianProblem or a RareEvent, not {checks.show(problem)}.")
    n, generator = checks.count("n", n, (2, limits.DRAWS)), checks.generator(rng)
    if directions is None and origin is None and span is None and points is None:
        return _sampled(landscape(problem), n, generator)
    count = None if points is None else checks.count("points", points, (2, MOST_POINTS))
    best = optimum(problem)
    plane = _plane(plane_through(best), directions, origin)
    axes = grid_around(plane, best, count)
    if span is not None:
        ends = _rows("span", span, 2)
        if len(ends) not in (1, plane.size) or (ends[:, 0] >= ends[:, 1]).any():
            raise ValueError(f"span must be (low, high), or one such pair for each direction, not {checks.show(span)}.")
        ends = np.broadcast_to(ends, (plane.size, 2))
        axes = tuple(np.linspace(low, high, len(axis)) for (low, high), axis in zip(ends, axes, strict=True))
    return _sampled(Landscape.on(best, plane, axes), n, generator)


def _rows(name: str, value: ArrayLike, length: int) -> Array:
    nested = checks.is_sequence(value) and np.asarray(value, object).ndim > 1
    rows = np.atleast_2d(checks.finite_array(name, value, 2 if nested else 1))
    if rows.shape[1] != length:
        raise ValueError(f"{name} must have {length} numbers in a row, not {rows.shape[1]}.")
    return rows


def _plane(usual: Plane, directions: ArrayLike | None, origin: ArrayLike | None) -> Plane:
    dim = len(usual.origin)
    if directions is None and origin is None:
        return usual
    start = usual.origin if origin is None else _rows("origin", checks.finite_array("origin", origin, 1), dim)[0]
    rows = usual.directions if directions is None else _rows("directions", directions, dim)
    if len(rows) > 2 or np.linalg.matrix_rank(rows) < len(rows):
        raise ValueError(f"directions must be one or two independent vectors, not {checks.show(rows)}.")
    return Plane(start, rows, ("Along the first direction", "Along the second direction")[: len(rows)])


def _sampled(ground: Landscape, n: int, rng: np.random.Generator) -> Surface:
    integrand, plane, axes = ground.optimum.integrand, ground.plane, ground.axes
    frames = 24 if plane.size == 1 else 2 if ground.optimum.draft else 8  # nobody plays a draft
    sizes = np.geomspace(min(n, 20), n, frames)
    counts = np.unique(sizes.round().astype(int))
    sums = squares = np.full(ground.log_second_moment.shape, -np.inf)
    paid, paying, log_history, effective = 0, [], [], []
    for before, count in zip([0, *counts], counts, strict=False):
        for normals in normal_batches(int(count - before), integrand.dim, rng):
            batch = NormalNodes.of(normals, 0.0, integrand.f(normals))
            paid += len(batch.values)
            sums = np.logaddexp(sums, plane.log_sums(batch.points, batch.log_terms, axes))
            squares = np.logaddexp(squares, plane.log_sums(batch.points, batch.log_terms, axes, power=2))
        paying.append(paid)
        log_history.append(sums - math.log(count))
        known = np.isfinite(squares)  # elsewhere nothing has paid, and the size is 0
        effective.append(np.exp(log_effective_size(sums, np.where(known, squares, 0))))
    return Surface(ground, counts, np.array(paying), np.array(log_history), np.array(effective))


# These were released in this module.
__getattr__ = on_demand(__name__)
