"""Lab 5: the central limit theorems, for the estimate and for θ."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import param

from isviz.parameters import Choice, Count
from isviz.plots import LimitHistogram, LimitTable, OnlineVariances, QuantilePlot, Step, VarianceCheck
from isviz.plots.words import count, listed, method_name, number, percent, plus_minus
from isviz.studies.labs.clt import CentralLimit, Spread, central_limit

from ..lab import Answer, Slot, Try
from ._methods import EVERY_METHOD, RepeatingLab, labelled
from ._notes import narrowing, rough_optimum

_FEW_RUNS = 40
_DEPARTURES = {"constant": "the same in every run", "wide": "wider than predicted", "narrow": "narrower than predicted"}


def _verdict(spreads: dict[str, Spread]) -> str:
    found = {name: [_DEPARTURES.get(word, word) for word in each.departures()] for name, each in spreads.items()}
    faults = [f"{method_name(name)} is {listed(words)}" for name, words in found.items() if words]
    if faults:
        return f"at this n, {'; '.join(faults)}"
    if _off_centre(spreads):
        return "no departure from the curves stands out from chance"
    return "no offset, skew or change of width stands out from chance"


def _off_centre(spreads: dict[str, Spread]) -> str:
    """For the method whose predicted law is furthest from 0, if that shows."""
    spread = max(spreads.values(), key=lambda each: abs(each.centre) / each.scale)
    if abs(spread.centre) < 0.2 * spread.scale:
        return ""
    return (
        f" The limit is not centred: the cut-off's bias moves it from 0 to {number(spread.centre, 2)} "
        f"(observed {number(spread.mean, 2)})."
    )


def _skew(record: CentralLimit) -> str:
    crude = record.limits["crude"]
    return (
        f"They do. The variance is right at every n, but the shape is not: the skewness is "
        f"{number(crude.error.skewness, 2)}, and {percent(float((crude.error.values < 0).mean()))} of runs fall below "
        "the truth. A few large payoffs make a long right tail, and it fades only like 1/√n. Raise n and watch the "
        "Q–Q plot straighten."
    )


def _studentised(record: CentralLimit) -> str:
    crude = record.limits["crude"]
    scores = crude.studentised.values
    return (
        f"To the left: the skewness turns from {number(crude.error.skewness, 2)} to "
        f"{number(crude.studentised.skewness, 2)}. A run that misses the large payoffs has a low estimate and a small "
        f"error bar at once. {percent(float((scores < -1.96).mean()))} of runs are below −1.96 and "
        f"{percent(float((scores > 1.96).mean()))} above +1.96, where a normal law has 2.5% each."
    )


def _reuse(record: CentralLimit) -> str:
    ris, adis = (record.limits[name].error for name in ("ris", "adis"))
    return (
        f"The Newton shift's errors are centred {number(-ris.mean / ris.variance**0.5, 2)} of their standard "
        "deviations too low, because θ has 40 coordinates fitted to the very draws that are averaged. The adaptive "
        f"shift is unbiased at any n, but is still learning: its variance is {number(adis.variance, 2)}, against a "
        f"limit of {number(adis.predicted or 0.0, 2)}."
    )


def _theta(record: CentralLimit) -> str:
    limit = record.limits["ris"]
    assert limit.theta is not None
    return (
        f"It is. θₙ strays from θ* by about {number((limit.theta.variance / record.n) ** 0.5, 2)}, on a bell "
        "curve of its own. But v is flat at its minimum, so the cost is of second order: the estimate's variance is "
        f"{number(limit.error.variance, 2)}, and θ* itself would give {number(limit.error.predicted or 0.0, 2)}."
    )


class CentralLimitLab(RepeatingLab):
    key = "clt"
    number = 5
    title = "Central limit"
    question = "Is the error really normal?"
    intro = (
        "Repeat the whole estimate many times and collect the errors. Although θ is learnt from the draws, theory "
        "says they tend to the bell curve of the best shift θ*. The curves are predictions, not fits: B is the "
        "Hessian of v at θ*, and C the covariance of its slope U. The bias b is 0 except under jumps, where a "
        "cut-off moves the curve's centre from 0 to √n·b."
    )
    formula = (
        r"\sqrt{n}\,(\hat I_n - I - b) \to \mathcal{N}\big(0,\; v(\theta^*) - I^2\big)",
        r"\sqrt{n}\,(\theta_n - \theta^*) \to \mathcal{N}\big(0,\; B^{-1} C B^{-1}\big)",
    )
    terms = ("G, f, I", "θ, H", "v, θ*", "vₙ, θₙ", "Q–Q plot", *EVERY_METHOD)
    lessons = (7,)

    preset = "call-100"
    view = Choice(
        default="error",
        objects={"Errors of the estimate": "error", "Errors of θ": "theta", "Variance estimates": "variance"},
        label="View",
    )
    methods = param.ListSelector(
        default=["crude", "ris"],
        objects=labelled(EVERY_METHOD, code=False),
        label="Methods",
        doc=f"Each is run many times. In code they are {listed(EVERY_METHOD)}.",
    )
    n = Count(1_000, bounds=(2, 100_000), softbounds=(10, 20_000), label="Draws n", doc="In each run.")
    runs = Count(600, bounds=(10, 5_000), softbounds=(50, 5_000), label="Runs", doc="Each gives one error.")
    scale = Choice(
        default="error",
        objects={
            "Times √n": "error",
            "Over the predicted deviation": "standardised",
            "Over each run's own error bar": "studentised",
        },
        label="Scale the errors",
    )

    correction = param.Boolean(False)  # the papers' theorems are about a plain cut-off

    views = "view"
    controls = ("methods", "n", "payoff.strike", "runs", "scale", "cutoff", "correction")
    prompts = (
        Try(
            "A call that pays one time in eight, and only 20 draws a run. The payoffs are skewed: do crude Monte "
            "Carlo's errors show it?",
            {"preset": "call-130", "methods": ["crude"], "n": 20, "runs": 1_000},
            _skew,
            (
                Answer(
                    "No: the central limit theorem removes it",
                    "It speaks of the limit. Twenty draws, of which two or three pay, are far from it.",
                ),
                Answer(
                    "Yes: they have a long right tail",
                    "The mean of a few draws keeps the skew of one.",
                    right=True,
                ),
                Answer(
                    "No, but their mean is below 0",
                    "Their mean is 0 at every n: crude Monte Carlo has no bias.",
                ),
            ),
        ),
        Try(
            "Crude errors on a call have a long right tail. Divide each by its own error bar: which way is the tail?",
            {"preset": "call-130", "methods": ["crude"], "n": 100, "runs": 1_000, "scale": "studentised"},
            _studentised,
            (
                Answer(
                    "Still to the right", "The high runs also have the largest error bars, and dividing pulls them in."
                ),
                Answer(
                    "Neither: it is gone",
                    "Only if the error bar were independent of the estimate. Here they rise and fall together.",
                ),
                Answer("Over to the left", "The runs that are too low are also too sure.", right=True),
            ),
        ),
        Try(
            "The Newton shift (ris) and the adaptive shift (adis) have the same limit. With 40 assets and 300 draws, "
            "which is centred on the truth?",
            {"preset": "basket40-rho0.2-k50", "methods": ["ris", "adis"], "n": 300, "runs": 300},
            _reuse,
            (
                Answer(
                    "Both, since they share a limit",
                    "A limit says nothing of a bias that fades like 1/n, and here n is small.",
                ),
                Answer(
                    "Only the Newton shift",
                    "Learning costs the adaptive shift variance, but no bias: its θ has never seen the draw that it "
                    "weights.",
                ),
                Answer("Only the adaptive shift", "Its θ depends only on earlier draws.", right=True),
            ),
        ),
        Try(
            "Newton's θₙ is random, but close to θ*. Is the estimate's variance then close to what θ* itself would "
            "give?",
            {"view": "theta", "methods": ["ris"]},
            _theta,
            (
                Answer("Yes: θₙ costs next to nothing", "Its cost vanishes in the limit.", right=True),
                Answer(
                    "No: the two errors add, and double it",
                    "An error in θ is not an error in the estimate, whose mean is I for every θ.",
                ),
                Answer(
                    "No: it is far smaller, as θₙ fits the draws",
                    "θₙ fits its own sample, but across runs the variance tends to that of θ*, not below it.",
                ),
            ),
        ),
    )

    def _check(self, changed: Sequence[str]) -> None:
        if not self.methods:
            raise ValueError("Tick at least one method.")

    @property
    def quantity(self) -> str:
        return "theta" if self.view == "theta" else str(self.scale)

    def shows(self, path: str) -> bool:
        return super().shows(path) and (path != "scale" or self.view == "error")

    def study(self) -> partial[Any]:
        ticked = [name for name in (*EVERY_METHOD, *self.own) if name in self.methods]
        methods = self.for_study({name: self.meant(name) for name in ticked})
        return partial(central_limit.stream, self.problem, methods, n=self.n, runs=self.runs, rng=self.seed)

    def figures(self) -> list[Slot]:
        def seen(lab: CentralLimitLab, record: CentralLimit) -> CentralLimit:
            return record.showing(lab.quantity)

        def laws(lab: CentralLimitLab, record: CentralLimit) -> bool:
            return bool(lab.view != "variance")

        return [
            Slot(LimitHistogram(), 7, data=seen, shown=laws),
            Slot(QuantilePlot(), 5, data=seen, shown=laws),
            Slot(VarianceCheck(), 7, shown=lambda lab, record: not laws(lab, record)),
            Slot(OnlineVariances(), 5, shown=lambda lab, record: not laws(lab, record)),
            Slot(LimitTable(), below=True),
        ]

    def build_up(self, record: CentralLimit) -> list[Step]:
        if self.view == "variance":
            return [
                Step("Theory predicts the variance that each method tends to.", "VarianceCheck/truth"),
                Step("Over many runs, we can observe the variance of the errors.", "VarianceCheck/*/line"),
                Step(
                    "A user has one run, which estimates that variance on line. These are their means.", "VarianceCheck"
                ),
                Step("One dot for each run: does a run that is too low also claim too small a variance?"),
            ]
        spreads = record.showing(self.quantity).spreads
        if not spreads:
            return []
        first, *others = spreads
        curves = any(spread.predicted for spread in spreads.values())
        opening = "Before any run, theory predicts a bell curve for the error." if curves else "An error of 0 is here."
        steps = [
            Step(opening, "LimitHistogram/truth", "LimitHistogram/normal"),
            Step(f"Run {method_name(first)} {record.done:,} times, and collect its errors.", f"LimitHistogram/{first}"),
        ]
        if others:
            steps.append(
                Step(
                    f"Now {listed(map(method_name, others))}. A narrower pile is a smaller variance.", "LimitHistogram"
                )
            )
        return [*steps, Step("Sorted against a normal law's, normal errors lie on a line. A bend shows a skew.")]

    def sentence(self, record: CentralLimit) -> str:
        opening = f"Over {record.done:,} runs"
        if self.view == "variance":
            parts = [
                f"{method_name(name)} shows {plus_minus(limit.error.variance, limit.error.variance_error)} "
                f"and claims {number(limit.online.mean())}"
                for name, limit in record.limits.items()
            ]
            return f"{opening}, the variance of the errors against the mean on-line estimate: {'; '.join(parts)}."
        spreads = record.showing(self.quantity).spreads
        if not spreads:
            if list(record.limits) == ["crude"] and record.optimum:
                return "Crude Monte Carlo learns no θ: tick another method."
            return "The errors of θ are drawn only for the methods that seek the best shift θ* of a normal vector."
        spreads = {name: spread for name, spread in spreads.items() if spread.finite.size > 1}
        if not spreads:
            return f"{opening}, hardly any has an error bar to divide by: raise n."
        subject = {"theta": "√n·(θₙ − θ*)", "error": "√n·(estimate − I)"}.get(self.quantity, "the scaled error")
        unpredicted = "its limit depends on the step size" if self.quantity == "theta" else "no curve is predicted"
        parts = [
            f"{number(spread.variance)} for {method_name(name)}"
            + (
                f" (predicted {number(spread.predicted, record.digits)})"
                if spread.predicted is not None
                else f" ({unpredicted})"
            )
            for name, spread in spreads.items()
        ]
        verdict = _verdict(spreads) if record.done >= _FEW_RUNS else "that is too few runs to judge the shape"
        return f"{opening}, {subject} has variance {listed(parts)}; {verdict}.{_off_centre(spreads)}"

    def warnings(self, record: CentralLimit) -> list[str]:
        doubts = narrowing(record.optimum.integrand) + rough_optimum(record.optimum) if record.optimum else []
        lost = {name: record.done - each.finite.size for name, each in record.showing(self.quantity).spreads.items()}
        if self.view == "error" and any(lost.values()):
            runs = listed(f"{count(runs, 'run')} of {method_name(name)}" for name, runs in lost.items() if runs)
            doubts.append(f"An error bar of 0 cannot be divided by, so the variance leaves out {runs}.")
        if self.view == "error" and record.is_truth_rough:
            doubts.append("The truth I is itself an estimate, and at this n its own error can move the histogram.")
        return doubts

    def table(self, record: CentralLimit) -> dict[str, Any]:
        columns: dict[str, Any] = {"run": range(1, record.done + 1)}
        for name, limit in record.limits.items():
            columns[f"{name}: estimate"] = limit.study.values
            columns[f"{name}: on-line variance"] = limit.online
            columns[f"{name}: √n·(estimate − I)"] = limit.error.values
            if limit.theta is not None:
                columns[f"{name}: √n·(θ − θ*) along θ*"] = limit.theta.values
        return columns
