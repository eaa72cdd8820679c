"""Payoffs typed as text, such as ``max(S[0] - S[1] - 5, 0)`` or ``G[0] + G[1] > 4``.

The text may come from anyone. It is checked against a short list of constructs, and never run as Python:
`_evaluator.py` computes its value.
"""

import ast
import re
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ._core import checks, limits
from ._core.arrays import BATCH_NUMBERS, Array
from ._core.progress import pulse
from ._evaluator import ARITHMETIC, COMBINING, COMPARISONS, CONSTANTS, DRAWS, ELEMENTWISE, EVALUATOR, ORDERINGS
from .models import Model
from .payoffs import CustomPayoff
from .problems import GaussianProblem, Option, Problem, RareEvent

__all__ = ["FUNCTIONS", "Expression", "ExpressionError", "Margin", "typed_problem"]

MOST_CHARACTERS = 1_000
MOST_BRACKETS = 20  # open at once
MOST_DEPTH = 100  # operations on one another's results; a + b + c counts two
MOST_POWER = 100

FUNCTIONS = (*COMBINING, *ELEMENTWISE)
_SPELLINGS = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "π": "pi"}
_ADVICE = {
    "%": "Write 20% as 0.2.",
    "&": "Use the word and.",
    "|": "Use the word or, or abs(…).",
    "√": "Write sqrt(…).",
}


class ExpressionError(ValueError):
    """A fault in ``text[start:end]``."""

    def __init__(self, reason: str, text: str, start: int, end: int) -> None:
        super().__init__(reason, text, start, end)
        self.reason, self.text, self.start, self.end = reason, text, start, end

    def __str__(self) -> str:
        part = self.text[self.start : self.end]
        place = f"At character {self.start + 1}, {checks.show(part)}" if part else "At the end"
        return f"{place}: {self.reason}"


def _operands(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.Subscript):
        return []
    return (
        node.args if isinstance(node, ast.Call) else [n for n in ast.iter_child_nodes(node) if isinstance(n, ast.expr)]
    )


def _is_event(node: ast.expr) -> bool:
    if isinstance(node, ast.Compare):
        return all(type(operator) in ORDERINGS for operator in node.ops)
    logical = isinstance(node, ast.BoolOp) or (isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not))
    return logical and all(map(_is_event, _operands(node)))


class Expression:
    """A function read from text: of the final prices ``S`` for a ``CustomPayoff``, or of the normals ``G``.

    >>> Expression("max(G[0] - G[1], 0)")(np.array([[3.0, 1.0], [1.0, 3.0]]))
    array([2., 0.])
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise TypeError(f"text must be a string such as 'max(S[0] - 100, 0)', not {checks.show(text)}.")
        self.text = text
        self.variable: str | None = None  # "S" or "G"
        self._entries: dict[int, ast.expr] = {}  # where each index is used
        self._vectors: list[ast.expr] = []  # where S or G stands whole
        self._tree = self._parse()
        self._gives_vector = self._inspect(self._tree, 1) == "vector"

    def __call__(self, draws: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._on(draws, self._values)

    def unchecked(self, draws: Array) -> Array:
        """The same values, with NaN or infinity for the draws at which a call would raise."""
        with np.errstate(all="ignore"):
            return self._on(draws, lambda: EVALUATOR.value(self._tree))

    def check(self, variable: str, size: int) -> None:
        """Raise ``ExpressionError`` unless this is a number for each draw, when ``variable`` has ``size`` entries."""
        if self.variable not in (variable, None):
            self._fail([*self._entries.values(), *self._vectors][0], f"Only {variable} is known in this problem.")
        if self._entries and max(self._entries) >= size:
            known = f"{variable}[0]" + (f" to {variable}[{size - 1}]" if size > 1 else "")
            self._fail(self._entries[max(self._entries)], f"This problem has only {known}.")
        if self._gives_vector and size > 1:
            advice = f"Pick one, as in {variable}[0], or combine them with sum, mean, max or min."
            self._fail(self._tree, f"This gives {size} numbers, one for each entry of {variable}. {advice}")

    def _on(self, draws: Array, compute: Callable[[], Array]) -> Array:
        draws = np.asarray(draws, dtype=float)
        columns = (draws[:, -1] if draws.ndim == 3 else draws).T
        self.check("S" if draws.ndim == 3 else "G", len(columns))
        values = np.empty((1, len(draws)))
        width = len(columns) if self._vectors else 1
        rows = max(BATCH_NUMBERS // width, 1)
        token = DRAWS.set(columns)
        try:
            for first in range(0, len(draws), rows):
                pulse()
                DRAWS.set(columns[:, first : first + rows])
                values[:, first : first + rows] = compute()
            return values[0]
        finally:
            DRAWS.reset(token)

    def _values(self) -> Array:
        values = EVALUATOR.value(self._tree)
        if not np.isfinite(values).all():
            DRAWS.set(DRAWS.get()[:, [np.isfinite(values).argmin()]])
            self._blame(self._tree, "for some draws")
        return values

    def _blame(self, node: ast.expr, when: str) -> NoReturn:
        """Point to the innermost part that is not finite."""
        parts = _operands(node)
        if isinstance(node, ast.IfExp):
            parts = [node.test, node.body if EVALUATOR.value(node.test).any() else node.orelse]
        for part in parts:
            if not np.isfinite(EVALUATOR.value(part)).all():
                self._blame(part, when)
        fault = "undefined" if np.isnan(EVALUATOR.value(node)).any() else "infinite"
        self._fail(node, f"This is {fault} {when}.")

    def _parse(self) -> ast.expr:
        text = self.text
        if len(text) > MOST_CHARACTERS:
            reason = f"The expression has {len(text):,} characters; the limit is {MOST_CHARACTERS:,}."
            raise ExpressionError(reason, text, MOST_CHARACTERS, MOST_CHARACTERS + 10)
        source, brackets = "", 0
        self._places: list[int] = []  # in the text, for each character of the source
        for place, character in enumerate(text):
            spelt = " " * bool(source) if character.isspace() else _SPELLINGS.get(character, character)
            brackets += (character in "([") - (character in ")]")
            if not re.fullmatch(r"[\w.,+\-*/<>=!()\[\] ]*", spelt, re.ASCII):
                raise ExpressionError(_ADVICE.get(character, "This character is not allowed."), text, place, place + 1)
            if brackets > MOST_BRACKETS:
                raise ExpressionError(f"At most {MOST_BRACKETS} brackets may be nested.", text, place, place + 1)
            source += spelt
            self._places += [place] * len(spelt)
        if not source:
            raise ExpressionError("Type an expression, such as max(S[0] - 100, 0).", text, len(text), len(text))
        try:
            return ast.parse(source, mode="eval").body
        except SyntaxError as error:
            offset = error.offset or 0
            place = self._places[offset - 1] if 0 < offset <= len(source) else len(text)
            unpaired = re.search("never closed|unmatched|does not match", error.msg)
            reason = (
                "This bracket has no partner." if unpaired else "A number, a name or an operator is missing or extra."
            )
            raise ExpressionError(reason, text, place, place + 1) from None
        except (RecursionError, MemoryError):
            raise ExpressionError(f"At most {MOST_DEPTH} operations may be nested.", text, 0, len(text)) from None

    def _inspect(self, node: ast.expr, depth: int) -> str:
        """Refuse all but the listed constructs. The result says what the node gives: a constant, number or vector."""
        if depth > MOST_DEPTH:
            self._fail(node, f"At most {MOST_DEPTH} operations may be nested. For a long sum, write sum(S) or sum(G).")
        match node:
            case ast.Subscript(value=ast.Name(id="S" | "G" as name), slice=index):
                if not (isinstance(index, ast.Constant) and type(index.value) is int):
                    self._fail(index, f"An index is a whole number from 0 up, as in {name}[0].")
                self._use(name, node)
                self._entries[index.value] = node
                return "number"
            case ast.Name(id="S" | "G" as name):
                self._use(name, node)
                self._vectors.append(node)
                return "vector"
            case ast.Name(id=name) | ast.Subscript(value=ast.Name(id=name)) if name not in CONSTANTS:
                self._fail(getattr(node, "value", node), checks.unknown("name", name, ["S", "G", *CONSTANTS]))
            case ast.Call(func=ast.Name(id=name), keywords=[]) if name not in FUNCTIONS:
                self._fail(node.func, checks.unknown("function", name, FUNCTIONS))
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if number > np.finfo(float).max.item():
                    self._fail(node, "This number is too large.")
            case ast.BinOp(op=operator) | ast.UnaryOp(op=operator) if type(operator) in ARITHMETIC:
                pass
            case ast.Compare(ops=operators) if all(type(each) in COMPARISONS for each in operators):
                pass
            case ast.Name() | ast.BoolOp() | ast.IfExp() | ast.Call(func=ast.Name(), keywords=[]):
                pass
            case ast.Tuple():
                self._fail(node, "A comma only separates a function's arguments. Write decimals with a point.")
            case _:
                self._fail(node, "Only arithmetic, comparisons, and, or, not, if–else and the listed functions work.")

        kinds = [self._inspect(operand, depth + 1) for operand in _operands(node)]
        with np.errstate(all="ignore"):
            return self._kind(node, kinds)

    def _kind(self, node: ast.expr, kinds: list[str]) -> str:
        match node:
            case ast.Call(func=ast.Name(id=name)) if name in ELEMENTWISE and len(kinds) != 1:
                self._fail(node, f"{name} takes one argument, not {len(kinds)}.")
            case ast.Call(func=ast.Name(id=name)) if name in COMBINING and len(kinds) < 2:
                if kinds != ["vector"]:
                    self._fail(node, f"{name} takes several arguments, or a whole vector as in {name}(S).")
                return "number"
            case ast.Call(func=ast.Name(id="max" | "min")) if len(kinds) > 2 and kinds.count("constant") > 1:
                self._fail(node, "Two arguments are constants: is a comma inside a number? Write 0.5 or 1000.")
            case ast.BinOp(op=ast.Pow()) if kinds[1] == "constant" and abs(EVALUATOR.value(node.right)) > MOST_POWER:
                self._fail(node.right, f"A power must be between −{MOST_POWER} and {MOST_POWER}.")
        if set(kinds) - {"constant"}:
            return "vector" if "vector" in kinds else "number"
        if not np.isfinite(EVALUATOR.value(node)):
            self._blame(node, "whatever the draw")
        return "constant"

    def _use(self, variable: str, node: ast.expr) -> None:
        if self.variable not in (None, variable):
            self._fail(node, "Use either the prices S or the normals G, not both.")
        self.variable = variable

    def _fail(self, node: ast.expr, reason: str) -> NoReturn:
        last = self._places[(node.end_col_offset or 1) - 1]
        raise ExpressionError(reason, self.text, self._places[node.col_offset], last + 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.text,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and type(other) is type(self) and other.text == self.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.text!r})"


class Margin(Expression):
    """For a ``RareEvent``: how far a typed inequality is from holding, negative exactly where it holds.

    >>> Margin("G[0] > 4 or G[0] < -5")(np.array([[0.0], [-6.0]]))
    array([ 4., -1.])
    """

    def __init__(self, text: str) -> None:
        super().__init__(text)
        if not _is_event(self._tree):
            self._fail(self._tree, "An event is an inequality, or several joined by and, or, not.")

    def __call__(self, draws: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._on(draws, lambda: self._margins(self._values()))

    def unchecked(self, draws: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._on(draws, lambda: self._margins(EVALUATOR.value(self._tree)))

    def _margins(self, holds: Array) -> Array:
        # The sign comes from the condition itself, so that a tie under ≥ counts as it should.
        sizes = np.clip(np.nan_to_num(np.abs(EVALUATOR.distance(self._tree))), 1e-300, 1e100)
        return (1 - 2 * holds) * sizes  # NaN where the condition is undefined


def typed_problem(text: str, *, model: Model | None = None, maturity: float = 1.0, dim: int | None = None) -> Problem:
    """The problem that a formula describes. The text is checked and interpreted, and never run as Python.

    Parameters
    ----------
    text : str
        A formula in the prices ``S`` or in the standard normals ``G``.
    model : Model, optional
        The market, which a formula in ``S`` needs.
    maturity : float
        When a formula in ``S`` pays.
    dim : int, optional
        The length of ``G``. By default, enough for the entries that are named.

    Returns
    -------
    Option, RareEvent or GaussianProblem
        In ``S``, an option. In ``G``, an event if it is an inequality, and otherwise a mean.

    Examples
    --------
    >>> typed_problem("G[0] + G[1] > 4")
    RareEvent(dim=2, margin=Margin('G[0] + G[1] > 4'))
    """
    expression = Expression(text)
    if expression.variable != "G" and model is not None:
        option = Option(model, CustomPayoff(function=expression, maturity=maturity))
        expression.check("S", model.assets)
        return option
    if expression.variable == "S":
        raise ValueError("An expression in the prices S needs a model, such as model=isviz.BlackScholes(assets=2).")
    if dim is None and expression._vectors:
        expression._fail(expression._vectors[0], "G stands whole here, so give its dimension.")
    size = min(max(expression._entries, default=0) + 1, limits.DIMENSION) if dim is None else dim
    is_event = _is_event(expression._tree)
    problem = RareEvent(Margin(text), size) if is_event else GaussianProblem(expression, size)
    expression.check("G", problem.dim)
    return problem
