"""θ* and the variances around it, far better known than one sample of plain draws could tell them."""

import functools
import math
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

import numpy as np

from .._core import limits
from .._core.arrays import Array, batch_rows, read_only
from ..methods._engine.shift import GaussianShift, shifted_terms
from ..methods._engine.weights import effective_size
from ..methods.optimisers.newton import minimise
from ..problems import Integrand, Option, Problem
from ._drafts import is_draft, theta_before
from .normal_nodes import NormalNodes, quadrature
from .truth import Truth, truth

MOST_UNKNOWNS = 200  # beyond this a sample of affordable size finds θ* only in the drift subspace
LARGEST_DIMENSION = 2_500

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def remembered(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep the last few results of a function of an option and plain values, which a slider asks for repeatedly.

    Older results are found too while anything else holds them, so the students of a class do not evict each other's.
    """
    in_use: weakref.WeakValueDictionary[str, Result] = weakref.WeakValueDictionary()
    kept: OrderedDict[str, Result] = OrderedDict()
    lock = threading.Lock()

    @functools.wraps(function)
    def recall(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        key = repr((args, kwargs))
        # A repr with an address in it does not say what the object does.
        if not isinstance(args[0], Option) or " at 0x" in key:
            return function(*args, **kwargs)
        with lock:
            if key in kept:
                kept.move_to_end(key)
                return kept[key]
            if (held := in_use.get(key)) is not None:
                return held
        result = function(*args, **kwargs)
        if is_draft():
            return result
        with lock:
            kept[key] = result
            with suppress(TypeError):  # a tuple or a number has no weak references
                in_use[key] = result
            if len(kept) > 6:
                kept.popitem(last=False)
        return result

    return recall


@dataclass(frozen=True, eq=False)
class Optimum:
    problem: Problem
    integrand: Integrand
    nodes: NormalNodes
    exact: bool  # by quadrature; otherwise by a large sample drawn where f matters
    reliable: bool
    theta: Array  # θ*
    drift_theta: Array | None  # the best θ = Aϑ, where the drift subspace is not the whole space
    draft: bool = False

    @functools.cached_property
    def _truth(self) -> Truth:
        mean = self.nodes.mean
        if not self.draft:
            return Truth(mean, 0.0, "quadrature") if self.exact else truth(self.problem, 2**12)
        # A draft's sample has about a quarter of the worth of as many draws under θ*.
        error = 0.01 * abs(mean) if self.exact else math.sqrt(4 * self.variance / _draft_size(self.integrand.dim))
        return Truth(mean, error, "a draft")

    @property
    def value(self) -> float:
        """I."""
        return self._truth.value

    @property
    def value_digits(self) -> int:
        """How many digits of I to print: four, or fewer where it is itself an estimate with a larger error."""
        value, error = abs(self._truth.value), self._truth.error
        if not (value and error):
            return 4
        return int(np.clip(math.floor(math.log10(value)) - math.ceil(math.log10(error)) + 1, 1, 4))

    @property
    def searched(self) -> Array | None:
        """The subspace in which θ* was sought; None for the whole space."""
        return search_space(self.integrand)

    @functools.cached_property
    def crude_variance(self) -> float:
        return self.variance_at(np.zeros(self.integrand.dim))

    @functools.cached_property
    def variance(self) -> float:
        # Where the subspace loses nothing, its few unknowns are fitted more closely than all of θ.
        return min(self.variance_at(self.theta), math.inf if self.drift_theta is None else self.drift_variance)

    @functools.cached_property
    def drift_variance(self) -> float:
        return self.variance if self.drift_theta is None else self.variance_at(self.drift_theta)

    @property
    def digits(self) -> int:
        """How many digits of the variances mean something."""
        return 3 if self.exact and not self.draft else 2

    @property
    def gain(self) -> float:
        """Crude variance over the variance at θ*."""
        return ratio(self.crude_variance, self.variance)

    def second_moment_at(self, theta: Array) -> float:
        log_v = self.nodes.log_second_moment(theta)
        return math.exp(log_v) if log_v < 709 else math.inf

    def variance_at(self, theta: Array) -> float:
        """v(θ) − I²."""
        second_moment, square = self.second_moment_at(theta), self.nodes.mean * self.nodes.mean
        if second_moment > (1.02 if self.exact else 4) * square:
            return second_moment - square
        if self.exact and self.integrand.dim == 1:
            return second_moment - square if second_moment > (1 + 1e-9) * square else 0.0
        # The difference of two close estimates would be mostly noise. Here H is tame, so measure it directly.
        dim = self.integrand.dim
        sample = _normals(dim)[1, : _draft_size(dim) if self.draft else None]
        batches = np.array_split(sample, math.ceil(len(sample) / batch_rows(dim)))
        terms = np.concatenate([shifted_terms(self.integrand, theta, normals) for normals in batches])
        return float(np.var(terms - terms[0], ddof=1))

    def covariance(self, matrix: Array | None = None) -> Array:
        """B⁻¹CB⁻¹: the limiting covariance of √n·(ϑ_n − ϑ*), for the whole space or the one searched."""
        family, draws = GaussianShift(self.integrand, matrix), self.nodes.draws(matrix)
        best = self.theta if matrix is None else np.linalg.lstsq(matrix, self.theta, rcond=None)[0]
        inverse = np.linalg.pinv(family.objective(best, draws).hessian, hermitian=True)
        root_weights = draws.softmax(best)[0] * np.exp(-self.nodes.log_weights / 2)
        return np.asarray(inverse @ draws.scatter(family.pull(best), root_weights) @ inverse)


def ratio(above: float, below: float) -> float:
    """A gain in variance: 1 when both are 0."""
    return above / below if below > 0 else math.inf if above > 0 else 1.0


def search_space(integrand: Integrand) -> Array | None:
    return integrand.drift_subspace if integrand.dim > MOST_UNKNOWNS else None


@remembered
def optimum(problem: Problem) -> Optimum:
    """The best shift for `problem`. The result does not depend on any seed."""
    integrand = problem.gaussian()
    limits.check_size("The dimension of a variance surface", integrand.dim, LARGEST_DIMENSION)
    last = theta_before(integrand.dim)
    nodes = quadrature(integrand, coarse=is_draft())
    exact = nodes is not None
    if nodes is None:
        nodes = _sample(integrand) if last is None else _sample_around(integrand, last, _draft_size(integrand.dim))
    constant = problem.certain_value() is not None
    if constant:
        theta = np.zeros(integrand.dim)
    elif last is None or exact:
        theta = _minimiser(integrand, nodes, search_space(integrand))
    else:  # so few draws can tell how long θ* is, but not which way it points
        theta = _minimiser(integrand, nodes, last[:, None])
    drift = integrand.drift_subspace
    drift_theta = None
    if drift is not None:
        drift_theta = theta if constant else _minimiser(integrand, nodes, drift)
    shares = nodes.draws().softmax(theta)[0]
    searched = search_space(integrand)
    unknowns = integrand.dim if searched is None else searched.shape[1]
    reliable = exact or effective_size(shares) > max(100, 5 * unknowns)
    return Optimum(problem.clone(), integrand, nodes, exact, reliable, theta, drift_theta, is_draft())


def _minimiser(integrand: Integrand, nodes: NormalNodes, matrix: Array | None) -> Array:
    family, draws = GaussianShift(integrand, matrix), nodes.draws(matrix)
    trace = minimise(lambda theta: family.objective(theta, draws), np.zeros(family.size))
    return family.full(trace.iterates[-1])


def _sample_size(dim: int) -> int:
    return max(2**11, min(2**21 // dim, 2**14 if dim > 8 else 2**15))


def _draft_size(dim: int) -> int:
    return min(_sample_size(dim), 2 * max(2**10, 40_000 // dim))


@functools.lru_cache(2)
def _normals(dim: int) -> Array:
    """Two fixed samples: one to find θ*, one to measure variances. Fixed, they keep a slider's pictures steady."""
    return read_only(np.random.default_rng(0).standard_normal((2, _sample_size(dim), dim), dtype=np.float32))


def _sample(integrand: Integrand) -> NormalNodes:
    """Pilots find where f matters, and then a large sample is drawn around that place."""
    dim, rng = integrand.dim, np.random.default_rng(1)
    size, centre = _sample_size(dim), np.zeros(dim)
    usual = _usual_spread(dim)
    for spread in (usual, 1.5 * usual, 2.5 * usual, 4 * usual):
        nodes = _defensive(integrand, rng.standard_normal((size // 8, dim)), centre, spread)
        if len(nodes.values) >= 20:
            break
    if not len(nodes.values):
        raise ValueError("No draw pays, even far from the origin, so there is no best shift to show.")
    # A few pilot draws can be trusted for a drift, but not for every coordinate of θ.
    matrix = integrand.drift_subspace
    for _ in range(8):
        centre = _minimiser(integrand, nodes, matrix)
        shares = nodes.draws().softmax(centre)[0]
        if effective_size(shares) > 40:
            break
        again = _defensive(integrand, rng.standard_normal((size // 4, dim)), centre, usual)
        nodes = again if len(again.values) else nodes
    final = _sample_around(integrand, centre, size)
    return final if len(final.values) else nodes


def _sample_around(integrand: Integrand, centre: Array, size: int) -> NormalNodes:
    dim = integrand.dim
    return _defensive(integrand, _normals(dim)[0, :size].astype(float), centre, _usual_spread(dim))


def _usual_spread(dim: int) -> float:
    return math.sqrt(1 + 16 / dim)


def _defensive(integrand: Integrand, points: Array, centre: Array, spread: float) -> NormalNodes:
    """Half of these normal points move to `centre`. The other half are spread wide, to see what else matters."""
    count, dim = points.shape
    points[: count // 2] += centre
    points[count // 2 :] *= spread
    squares = np.einsum("ij,ij->i", points, points)
    near = points @ centre - centre @ centre / 2
    wide = squares * (1 - spread**-2) / 2 - dim * math.log(spread)
    return NormalNodes.of(points, -np.logaddexp(near, wide) - math.log(count / 2), integrand.f(points))
