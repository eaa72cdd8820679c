"""`check` accepts each solution, names each usual mistake, and survives whatever else it is given."""

import numpy as np
import pytest

from isviz import course
from isviz.course import check
from isviz.course.marking import Calculation, Code, Prediction

EXERCISES = {name: each for lesson in sorted(course._lessons()) for name, each in course._exercises(lesson).items()}
each_exercise = pytest.mark.parametrize("name", EXERCISES)


def as_answer(exercise, recipe):
    return recipe if isinstance(exercise, Code) else recipe()


def spoiled(result):
    return tuple(map(spoiled, result)) if isinstance(result, tuple) else 1.37 * np.asarray(result, float) + 0.61


@each_exercise
def test_the_solution_is_right(name):
    verdict = check(name, as_answer(EXERCISES[name], EXERCISES[name].solution))
    assert verdict and verdict.message == EXERCISES[name].praise


@each_exercise
def test_each_usual_mistake_is_named(name):
    exercise = EXERCISES[name]
    assert exercise.mistakes
    for key, entry in exercise.mistakes.items():
        answer, sentence = (key, entry) if isinstance(exercise, Prediction) else (as_answer(exercise, entry), key)
        verdict = check(name, answer)
        assert (verdict.status, verdict.message) == ("wrong", sentence)


@each_exercise
def test_another_wrong_answer_is_rejected_with_advice(name):
    exercise = EXERCISES[name]
    if isinstance(exercise, Code):
        verdict = check(name, lambda *arguments: spoiled(exercise.solution(*arguments)))
    else:
        verdict = check(name, "z" if isinstance(exercise, Prediction) else spoiled(exercise.solution()))
    assert verdict.status == "wrong" and verdict.message


@each_exercise
def test_no_answer_raises(name):
    for blank in (..., None, "", "...", (..., ...)):
        assert check(name, blank).status == "unanswered"
    for junk in ("<b>", np.nan, 1j, {}, [], [[1], [2, 3]], 10**400, object(), lambda *_: 1 / 0, lambda *_: "text"):
        verdict = check(name, junk)
        assert verdict.status == "wrong" and "<b>" not in verdict._repr_html_()


DOUBLE = Code(solution=lambda x: (x.sum(), 2 * x.sum()), cases=lambda: [(np.arange(3.0),)], praise="Yes.")


def half_done(x):
    weights = ...
    return weights @ x


@pytest.mark.parametrize(
    ("answer", "status", "words"),
    [
        (lambda x: [3, 6], "right", "Yes"),
        (lambda x: np.array([3, 6]), "right", "Yes"),
        (lambda x: (..., ...), "unanswered", "three dots"),
        (lambda x: x * ..., "unanswered", "three dots"),
        (half_done, "unanswered", "three dots"),
        (lambda x: None, "wrong", "returns nothing"),
        (lambda x: (), "wrong", "returns nothing"),
        (lambda x: x, "wrong", "one number and one number, and it returns 3 numbers"),
        (lambda x: (3, 7), "wrong", "returns 3, 7 where 3, 6 is right"),
        (lambda x: x[5], "wrong", "IndexError"),
        (lambda: 0, "wrong", "TypeError"),
        ((3, 6), "wrong", "the function itself"),
    ],
)
def test_what_is_said_about_code(answer, status, words):
    verdict = DOUBLE.mark("0.0", answer)
    assert verdict.status == status and words in verdict.message


def test_a_tiny_answer_is_judged_by_its_own_size():
    tiny = Calculation(solution=lambda: 3e-15, praise="Yes.", hint="No.")
    assert tiny.mark("0.0", 3.01e-15) and not tiny.mark("0.0", 0.0)
    assert "close" in tiny.mark("0.0", 3.06e-15).message


@pytest.mark.parametrize("name", ["1.99", "99.1", "one", None])
def test_an_unknown_exercise_is_an_error(name):
    with pytest.raises(ValueError, match="exercise"):
        check(name, 1)
