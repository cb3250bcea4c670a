"""One rule for digits: numbers that are shown together get one precision, which is enough to tell them apart."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .points import levels

_MOST_DECIMALS = 4  # numbers that need more even for two digits are written with exponents
_MOST_DIGITS = 17


@dataclass(frozen=True)
class Style:
    """Call it with a number. One that would print as 0 and is not, or that is huge, gets an exponent."""

    decimals: int | None  # None writes every number with an exponent
    significant: int  # digits before an exponent
    trims: bool = False  # whether zeros at the end are dropped, as in a sentence

    def __call__(self, value: float) -> str:
        if not math.isfinite(value):
            return "" if math.isnan(value) else "∞" if value > 0 else "-∞"
        if self.decimals is None or abs(value) >= 1e15 or (value != 0 and round(value, self.decimals) == 0):
            if value == 0 and self.trims:
                return "0"
            mantissa, exponent = f"{value + 0.0:.{self.significant - 1}e}".split("e")
            return f"{self._trimmed(mantissa)}e{exponent}"
        return self._trimmed(f"{value + 0.0:,.{self.decimals}f}")

    def _trimmed(self, text: str) -> str:
        return text.rstrip("0").rstrip(".") if self.trims and "." in text else text

    def finer(self) -> "Style":
        decimals = None if self.decimals is None else self.decimals + 1
        return replace(self, decimals=decimals, significant=self.significant + 1)


def style_for(
    groups: Iterable[Iterable[float]], decimals: int = 2, *, roughly: Iterable[Iterable[float]] = ()
) -> Style:
    """At least so many decimals, or two digits of small numbers. Then as many more as each group needs.

    roughly: more groups, in which only numbers that are a hundredth of its range apart must differ.
    """
    distinct = [_distinct(group) for group in groups] + [_thinned(_distinct(group)) for group in roughly]
    distinct = [numbers for numbers in distinct if numbers]
    largest = max((np.abs(numbers).max() for numbers in distinct), default=0.0)
    needed = max(decimals, 1 - math.floor(math.log10(largest))) if 0 < largest < 1 else decimals
    style = Style(needed if needed <= max(decimals, _MOST_DECIMALS) else None, max(decimals, 2))
    for numbers in distinct:
        while style.significant < _MOST_DIGITS and not _tells_apart(style, numbers):
            style = style.finer()
    return style


def _thinned(numbers: list[float]) -> list[float]:
    kept = numbers[:1]
    for number in numbers[1:]:
        if number - kept[-1] >= (numbers[-1] - numbers[0]) / 100:
            kept.append(number)
    return kept


def _distinct(group: Iterable[float]) -> list[float]:
    """In rising order. Those that differ only by rounding are one."""
    numbers = np.array(list(group), float)
    numbers = numbers[np.isfinite(numbers)]
    if not len(numbers):
        return []
    return list(numbers[np.unique(levels(numbers), return_index=True)[1]].tolist())


def _tells_apart(style: Style, numbers: list[float]) -> bool:
    """The ends must also show their distance, which 0.9996 and 1.0000 do not for 0.99999."""
    texts = list(map(style, numbers))
    if len(set(texts)) < len(texts):
        return False
    ends = [numbers[0], numbers[-1]]
    errors = [abs(float(style(end).replace(",", "")) - end) for end in ends]
    return len(numbers) == 1 or max(errors) <= (ends[1] - ends[0]) / 50


def in_words(values: Iterable[float], significant: int = 3) -> list[str]:
    """For a sentence: so many digits of each, or more to tell them apart, and no zeros at the end."""
    values = list(values)
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    decimals = max(0, significant - 1 - math.floor(math.log10(min(sizes, default=1))))
    is_tiny = max(sizes, default=1) < 10**-_MOST_DECIMALS
    style = Style(None if is_tiny else min(decimals, significant + _MOST_DECIMALS - 1), significant, trims=True)
    numbers = _distinct(values)
    while numbers and style.significant < _MOST_DIGITS and not _tells_apart(style, numbers):
        style = style.finer()
    return list(map(style, values))


def span(values: Iterable[float], significant: int = 3) -> str:
    """As in "0.9996 to 0.99999", or one number if they are all equal."""
    numbers = _distinct(values)
    return " to ".join(dict.fromkeys(in_words([numbers[0], numbers[-1]], significant)))


def percent(share: float, decimals: int = 0) -> str:
    """Only none and all are written as 0% and 100%."""
    while 0 < share < 1 and round(100 * share, decimals) in (0, 100) and decimals < 10:
        decimals += 1
    return f"{share:.{decimals}%}"
