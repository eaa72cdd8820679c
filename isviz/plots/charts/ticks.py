"""Ticks that a hall can read: 1,000 and 0.01, with powers of ten only for the extremes."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ...moved import on_demand

_POWER_OF_TEN = """
const power = Math.floor(Math.log10(value) + 1e-9), first = Number((value / 10 ** power).toPrecision(2))
return `${first == 1 ? "" : first + "×"}10` + [...String(power)].map((c) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[c] ?? "⁻").join("")
"""
_PLAIN = """
if (!(value > 0)) return ""
const moderate = all.every((each) => each > 0.00009 && each < 1.1e6)
if (moderate) return value.toLocaleString("en", {maximumSignificantDigits: 3})
"""
# The body of a JavaScript function of `tick` and `ticks`, for each format of an axis.
FORMATS = {
    "plain": "const value = tick, all = ticks" + _PLAIN + _POWER_OF_TEN,
    "power": "const value = 10 ** tick, all = [value]" + _PLAIN + _POWER_OF_TEN,
    "percent": "return `${Number((100 * tick).toFixed(1))}%`",
}


def log_ticks(values: ArrayLike) -> tuple[float, ...] | None:
    """Round numbers, evenly spaced on a logarithmic axis over these values and a little beyond."""
    known = np.ravel(np.asarray(values, dtype=float))
    known = known[np.isfinite(known) & (known > 0)]
    if not known.size:
        return None
    low, high = math.log10(known.min()), math.log10(known.max())
    firsts: tuple[float, ...]
    if high - low > 2.4:
        firsts = (1,)
    elif high - low > 0.9:
        firsts = (1, 2, 5)
    elif high - low > 0.5:
        firsts = (1, 1.5, 2, 3, 5, 7)
    else:
        firsts = (1, 1.2, 1.5, 2, 3, 4, 6, 8)
    stride = max(1, math.ceil((high - low) / 7))
    powers = range(stride * (math.floor(low / stride) - 1), math.ceil(high) + 2 * stride, stride)
    return tuple(float(f"{first}e{power}") for power in powers for first in firsts if -308 < power < 308)


__getattr__ = on_demand(__name__)
