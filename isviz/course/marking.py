"""Three kinds of exercise. Each computes its own solution, and what each usual mistake would give."""

import copy
import html
import re
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..arrays import Array

Status = Literal["right", "wrong", "unanswered"]

_LOOKS = {
    "right": ("✓ Right.", "#1a9850"),
    "wrong": ("✗ Not yet.", "#d6604d"),
    "unanswered": ("○ Not answered yet.", "#8a8f98"),
}


@dataclass(frozen=True, repr=False)
class Verdict:
    """What ``check`` says. It is true if the answer is right."""

    exercise: str
    status: Status
    message: str

    def __bool__(self) -> bool:
        return self.status == "right"

    def __repr__(self) -> str:
        return f"Exercise {self.exercise}: {_LOOKS[self.status][0]} {self.message}"

    def _repr_html_(self) -> str:
        headline, colour = _LOOKS[self.status]
        style = f"border-left:4px solid {colour};background:{colour}1a;padding:6px 12px"
        return f'<div style="{style}"><strong>{headline}</strong> {html.escape(self.message)}</div>'


class _Unanswered(Exception):
    pass


class _Unusable(Exception):
    """The answer cannot be compared with the solution, for the reason given."""


@dataclass(frozen=True, kw_only=True)
class Exercise:
    praise: str  # what a right answer shows
    hint: str = ""  # for a wrong answer that is none of the usual mistakes

    def mark(self, name: str, answer: object) -> Verdict:
        try:
            if _is_blank(answer):
                raise _Unanswered
            fault = self._fault(answer)
        except _Unanswered:
            return Verdict(name, "unanswered", "Put your answer in place of the three dots, and run the cell again.")
        except _Unusable as reason:
            fault = str(reason)
        return Verdict(name, "right", self.praise) if fault is None else Verdict(name, "wrong", fault.strip())

    def _fault(self, answer: Any) -> str | None:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Prediction(Exercise):
    """A choice among letters. ``solution`` works out the right one, and ``mistakes`` replies to each of the others."""

    solution: Callable[[], str]
    mistakes: Mapping[str, str]

    def _fault(self, answer: Any) -> str | None:
        right = self.solution()
        letter = answer.strip(" ().").lower() if isinstance(answer, str) else ""
        letters = ", ".join(f'"{option}"' for option in sorted({right, *self.mistakes}))
        return None if letter == right else self.mistakes.get(letter, f"Answer with one of {letters}, in quotes.")


@dataclass(frozen=True, kw_only=True)
class Calculation(Exercise):
    """A number, or a few. ``mistakes`` maps a sentence to the calculation that earns it."""

    solution: Callable[[], Any]
    mistakes: Mapping[str, Callable[[], Any]] = field(default_factory=dict)
    rtol: float = 0.01
    atol: float = 0.0

    def _fault(self, answer: Any) -> str | None:
        given, right = _numbers(answer, "The answer is"), np.asarray(self.solution(), float)
        if _agree(given, right, self.rtol, self.atol):
            return None
        for sentence, mistake in self.mistakes.items():
            if _agree(given, np.asarray(mistake(), float), self.rtol, self.atol):
                return sentence
        if given.size != right.size:
            return f"The answer should be {_form(right)}, and yours is {_form(given)}."
        if _agree(given, right, 3 * self.rtol, 3 * self.atol):
            return f"That is close. Keep more digits, or look for a small slip. {self.hint}"
        return self.hint


@dataclass(frozen=True, kw_only=True)
class Code(Exercise):
    """A function, which must agree with ``solution`` on each tuple of arguments in ``cases()``.

    Draws are among the arguments, so the comparison is exact. A result is a number, an array, or a tuple of them.
    ``mistakes`` maps a sentence to the function that earns it.
    """

    solution: Callable[..., Any]
    cases: Callable[[], Sequence[tuple[Any, ...]]]
    mistakes: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    rtol: float = 1e-6
    atol: float = 0.0

    def _fault(self, answer: Any) -> str | None:
        if not callable(answer):
            return "Pass the function itself, by its name and without brackets."
        given, right = self._results(answer), self._results(self.solution)
        if all(map(self._same, given, right)):
            return None
        for sentence, mistake in self.mistakes.items():
            if all(map(self._same, given, self._results(mistake))):
                return sentence
        yours, ours = next(pair for pair in zip(given, right, strict=True) if not self._same(*pair))
        if [part.squeeze().shape for part in yours] != [part.squeeze().shape for part in ours]:
            expected, found = (" and ".join(map(_form, parts)) or "nothing" for parts in (ours, yours))
            return f"Your function should return {expected}, and it returns {found}."
        found, expected = (", ".join(map(_glimpse, parts)) for parts in (yours, ours))
        return f"On a test, your function returns {found} where {expected} is right. {self.hint}"

    def _results(self, function: Callable[..., Any]) -> list[list[Array]]:
        results = []
        for arguments in self.cases():
            try:
                with np.errstate(all="ignore"):
                    result = function(*copy.deepcopy(arguments))
            except NotImplementedError:
                raise _Unanswered from None
            except (Exception, SystemExit) as error:
                if _met_a_blank(error):
                    raise _Unanswered from None
                raise _Unusable(f"Your function stopped with {type(error).__name__}: {error}") from None
            if result is None:
                raise _Unusable("Your function returns nothing. Is its last line a return?")
            parts = result if isinstance(result, tuple) else (result,)
            results.append([_numbers(part, "Your function returns") for part in parts])
        return results

    def _same(self, given: list[Array], right: list[Array]) -> bool:
        if len(given) != len(right) and all(part.size == 1 for part in (given if len(right) == 1 else right)):
            # A few numbers may come as a tuple, a list or an array.
            given, right = ([np.concatenate([[], *map(np.ravel, parts)])] for parts in (given, right))
        return len(given) == len(right) and all(
            _agree(*pair, self.rtol, self.atol) for pair in zip(given, right, strict=True)
        )


def nearest(value: float, options: Mapping[str, float], *, log: bool = False) -> str:
    """The letter whose number is nearest to ``value``: the solution of a prediction."""
    scale = np.log if log else np.asarray
    return min(options, key=lambda letter: float(abs(scale(options[letter]) - scale(value))))


def _is_blank(answer: object) -> bool:
    if isinstance(answer, str):
        return re.fullmatch(r"[.…\s]*", answer) is not None
    return answer is None or answer is ... or (isinstance(answer, tuple | list) and any(x is ... for x in answer))


def _met_a_blank(error: BaseException) -> bool:
    # numpy does not always name the dots: with p = ..., p @ draws complains only of dimensions.
    students_frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)][1:2]
    held = any(value is ... for frame in students_frames for value in frame.f_locals.values())
    return held or "ellipsis" in str(error).lower()


def _numbers(value: Any, subject: str) -> Array:
    if _is_blank(value):
        raise _Unanswered
    try:
        if not isinstance(value, str) and not np.iscomplexobj(value):
            return np.asarray(value, float)
    except Exception:
        pass
    raise _Unusable(f"{subject} a {type(value).__name__}, where real numbers are needed.")


def _agree(given: Array, right: Array, rtol: float, atol: float) -> bool:
    given, right = given.squeeze(), right.squeeze()
    # Rounding leaves a trace where the right value is 0, in proportion to its neighbours.
    trace = 1e-13 * np.abs(right[np.isfinite(right)]).max(initial=0)
    with np.errstate(all="ignore"):
        return given.shape == right.shape and bool(np.allclose(given, right, rtol, atol + trace, equal_nan=True))


def _form(value: Array) -> str:
    if value.size == 1:
        return "one number"
    return f"{value.size:,} numbers" if value.ndim == 1 else f"an array of shape {value.shape}"


def _glimpse(value: Array) -> str:
    first = ", ".join(f"{number:.6g}" for number in value.ravel()[:4])
    return first if value.size == 1 else f"[{first}{', …' * (value.size > 4)}]"
