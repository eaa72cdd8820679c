"""The value of a formula's syntax tree, for a batch of draws. `isviz.expressions` decides which trees get here.

simpleeval walks the tree with only these constructs installed. Every value is a float or one batch of floats, so
nothing can grow.
"""

import ast
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np
from simpleeval import SimpleEval

from ._core.arrays import Array


def _fold(operation: np.ufunc, values: Iterable[Array], count: int) -> Array:
    """Combines the entries of one vector, as in max(S), or several arguments, as in max(S[0], 0)."""
    if count == 1:
        (vector,) = values
        return operation.reduce(vector)
    return functools.reduce(operation, values)


def _mean(values: Iterable[Array], count: int) -> Array:
    if count == 1:
        (values,) = values
        return np.add.reduce(values) / len(values)
    return _fold(np.add, values, count) / count


ELEMENTWISE = {name: getattr(np, name) for name in ("abs", "exp", "log", "sqrt", "sin", "cos", "tanh")}
# These take their arguments one by one, as they are computed, and how many there are: never all at once.
COMBINING: dict[str, Callable[[Iterable[Array], int], Array]] = {
    "max": functools.partial(_fold, np.maximum),
    "min": functools.partial(_fold, np.minimum),
    "sum": functools.partial(_fold, np.add),
    "prod": functools.partial(_fold, np.multiply),
    "mean": _mean,
    "norm": lambda values, count: np.sqrt(_fold(np.add, map(np.square, values), count)),
}
CONSTANTS = {"pi": math.pi, "e": math.e}
ARITHMETIC = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: lambda value: 1 - _truth(value),
}
ORDERINGS: dict[type, np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
COMPARISONS = ORDERINGS | {ast.Eq: np.equal, ast.NotEq: np.not_equal}


def _truth(value: Array) -> Array:
    """1 or 0. NaN stays NaN here and in comparisons, or log(−1) > 0 would pass for false."""
    return np.abs(np.sign(value))


DRAWS: ContextVar[Array] = ContextVar("draws")  # S or G, shaped (entries, draws); each thread has its own


class _Evaluator(SimpleEval):
    """simpleeval without attributes, strings or statements, and with logic that works draw by draw."""

    def __init__(self) -> None:
        super().__init__(ARITHMETIC, ELEMENTWISE, {})
        self.nodes = {
            ast.BinOp: self._eval_binop,
            ast.UnaryOp: self._eval_unaryop,
            ast.Call: self._call,
            ast.Constant: lambda node: np.float64(node.value),
            ast.Name: lambda node: np.float64(CONSTANTS[node.id]) if node.id in CONSTANTS else DRAWS.get(),
            ast.Subscript: lambda node: DRAWS.get()[node.slice.value],
            ast.Compare: self._compare,
            ast.BoolOp: self._connect,
            ast.IfExp: self._choose,
        }

    def value(self, node: ast.expr) -> Array:
        return self.eval("", previously_parsed=node)

    def pairs(self, node: ast.Compare) -> Iterator[tuple[ast.cmpop, tuple[Array, Array]]]:
        sides = map(self.value, [node.left, *node.comparators])
        return zip(node.ops, itertools.pairwise(sides), strict=True)

    def _call(self, node: Any) -> Array:
        if combine := COMBINING.get(node.func.id):
            return combine(map(self.value, node.args), len(node.args))
        return self._eval_call(node)

    def _compare(self, node: ast.Compare) -> Array:
        holds = (
            np.where(np.isnan(left) | np.isnan(right), np.nan, COMPARISONS[type(operator)](left, right))
            for operator, (left, right) in self.pairs(node)
        )
        return functools.reduce(lambda first, second: np.where(first == 0, 0.0, first * second), holds)

    def _connect(self, node: ast.BoolOp) -> Array:
        # As in Python, the first part that settles the matter is the result.
        settles = np.equal if isinstance(node.op, ast.And) else np.not_equal
        return functools.reduce(
            lambda first, second: np.where(settles(first, 0) | np.isnan(first), first, second),
            map(self.value, node.values),
        )

    def _choose(self, node: ast.IfExp) -> Array:
        test = self.value(node.test)
        return np.where(np.isnan(test), np.nan, np.where(test != 0, self.value(node.body), self.value(node.orelse)))

    def distance(self, node: ast.expr) -> Array:
        """How far a condition is from holding: negative where it does. "And" takes the worst part, "or" the best."""
        if isinstance(node, ast.BoolOp):
            return functools.reduce(
                np.fmax if isinstance(node.op, ast.And) else np.fmin, map(self.distance, node.values)
            )
        if isinstance(node, ast.UnaryOp):
            return -self.distance(node.operand)
        assert isinstance(node, ast.Compare)
        gaps = (a - b if isinstance(operator, ast.Lt | ast.LtE) else b - a for operator, (a, b) in self.pairs(node))
        return functools.reduce(np.fmax, gaps)


EVALUATOR = _Evaluator()
