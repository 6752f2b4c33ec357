"""Units of flow: their spellings, the volumes that they add up to, and conversion.

Pint would need as long a table of the agencies' spellings, and takes a month for a twelfth of a year.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.series.step import DAY, MONTHLY, Dates, Step

_CUBIC_FOOT = 0.3048**3
_ACRE_FOOT = 43_560 * _CUBIC_FOOT
_US_GALLON = 231 * 0.0254**3


@dataclass(frozen=True)
class Amount:
    """Of water. A depth is over the basin, so only its area could make it a volume."""

    kind: Literal["volume", "depth"]
    #: In cubic metres, or in metres.
    size: float
    #: As UDUNITS, and so NetCDF, spells it.
    udunits: str


_MILLILITRE = Amount("volume", 1e-6, "mL")
#: In lower case these have the prefix milli. Agencies also write them so for mega, but not for a rate within a day.
_MILLI = {"ml": _MILLILITRE, "mm3": Amount("volume", 1e-9, "mm3")}
_AMOUNTS = {
    spelling: amount
    for spellings, amount in {
        # mâ3 is m³ after a spreadsheet has taken UTF-8 for Latin-1.
        "m3 mâ3 mc cubicmeter cubicmetre cubicmeters cubicmetres 立方米 м3": Amount("volume", 1, "m3"),
        "l liter litre liters litres": Amount("volume", 1e-3, "L"),
        "millilitre milliliter millilitres milliliters": _MILLILITRE,
        "ml megalitre megalitres dam3": Amount("volume", 1e3, "1e3 m3"),
        "gl hm3 mm3 mcm": Amount("volume", 1e6, "1e6 m3"),
        "km3 bcm": Amount("volume", 1e9, "km3"),
        "ft3 cf cuft cubicfeet cubicfoot": Amount("volume", _CUBIC_FOOT, "ft3"),
        "tmc": Amount("volume", 1e9 * _CUBIC_FOOT, "1e9 ft3"),
        "af acft acreft acrefeet acrefoot": Amount("volume", _ACRE_FOOT, "acre_foot"),
        "kaf taf": Amount("volume", 1e3 * _ACRE_FOOT, "1e3 acre_foot"),
        "maf": Amount("volume", 1e6 * _ACRE_FOOT, "1e6 acre_foot"),
        "gal gallons": Amount("volume", _US_GALLON, "gallon"),
        "mgal": Amount("volume", 1e6 * _US_GALLON, "1e6 gallon"),
        "mm": Amount("depth", 1e-3, "mm"),
        "in inch inches": Amount("depth", 0.0254, "inch"),
    }.items()
    for spelling in spellings.split()
}
_PERIODS = {
    spelling: period
    for spellings, period in {
        "s sec second seg 秒 с": Step(seconds=1),
        "min minute": Step(seconds=60),
        "h hr hour": Step(seconds=3600),
        "d day dia tag j jour 日": Step(seconds=DAY),
        "wk week": Step(seconds=7 * DAY),
        "mo mon month mes mois monat 月": MONTHLY,
        "a y yr year 年": Step(months=12),
    }.items()
    for spelling in spellings.split()
}
_ABBREVIATIONS = {
    **dict.fromkeys("cms cumec cumecs m3s".split(), "m³/s"),
    **dict.fromkeys("cfs cusec cusecs ft3s".split(), "ft³/s"),
    **dict.fromkeys("ls lps".split(), "L/s"),
    **dict.fromkeys("mmd mmday".split(), "mm/day"),
    "kcfs": "1000 ft³/s",
    "afd": "acre-ft/day",
    "mld": "ML/day",
    "mgd": "Mgal/day",
    "gpm": "gal/min",
}
_RATE = re.compile(r"(?P<amount>.+?)\s*(?:(?:/|[ _]per[ _])\s*(?P<per>\w+)|[ .·*]?(?P<inverse>[a-z]+)[\^*]*[-⁻−][1¹])")
_MULTIPLE = re.compile(r"(?:(?:10\^?|1e)(?P<power>[1-9])|1(?P<zeros>0{3,})|(?P<word>thousand|万|million|亿))(?=\D)")
_POWERS = {"thousand": 3, "万": 4, "million": 6, "亿": 8}


@dataclass(frozen=True)
class FlowUnit:
    amount: Amount
    #: The amount as it was written, which is the unit of a total.
    amount_name: str
    #: None for an amount in each step of the record, whatever its length.
    period: Step | None

    def periods_in(self, dates: Dates, step: Step) -> Array:
        """What turns the flow of the step that starts on each of `dates` into its amount."""
        if self.period is None:
            return np.ones(dates.shape)
        if self.period.months and step.months:
            return np.full(dates.shape, step.months / self.period.months)
        if self.period.months:
            calendar_start = dates.astype("M8[Y]" if self.period.months == 12 else "M8[M]").astype("M8[s]")
            return _seconds_of(step, dates) / _seconds_of(self.period, calendar_start)
        return _seconds_of(step, dates) / self.period.seconds

    def factors_to(self, other: "FlowUnit", dates: Dates, step: Step) -> Array | None:
        """For the flow on each of `dates`. None between a depth and a volume."""
        if self.amount.kind != other.amount.kind:
            return None
        return (self.amount.size / other.amount.size) * (self.periods_in(dates, step) / other.periods_in(dates, step))

    @property
    def udunits(self) -> str:
        """An amount in a month has no rate there, since months differ in length."""
        if self.period is None or self.period.months:
            return self.amount.udunits
        name = {1: "s", 60: "min", 3600: "h", DAY: "day", 7 * DAY: "week"}[self.period.seconds]
        return f"{self.amount.udunits} {name}-1"


def flow_unit(text: str) -> FlowUnit | None:
    """What a spelling such as "m3/s", "cfs", "ML/day" or "10⁸ m³" means. None if it is no unit of flow that we know."""
    text = _ABBREVIATIONS.get(_squeezed(text), text.strip())
    rate = _RATE.fullmatch(text)
    period = rate and _PERIODS.get(_squeezed(rate["per"] or rate["inverse"]))
    name = rate["amount"] if rate and period else text
    is_milli = name.strip() == "mL" or (name.islower() and period is not None and 0 < period.seconds < DAY)
    amount = (is_milli and _MILLI.get(_squeezed(name))) or _amount(_squeezed(name))
    return None if amount is None else FlowUnit(amount, name, period)


def unit_once_averaged(unit: str, read_options: Mapping[str, Any]) -> str:
    """Of flows that were given in `unit`, and read so. Daily amounts in ML become ML/day if they were resampled."""
    known = flow_unit(unit)
    if known is None or known.period is not None or "resample" not in read_options:
        return unit
    step = Step.named(read_options["source_step"])
    return next((f"{unit}/{name}" for name in ("min", "hour", "day", "week", "month") if _PERIODS[name] == step), unit)


def _amount(spelling: str) -> Amount | None:
    multiple = _MULTIPLE.match(spelling)
    if multiple is None:
        return _AMOUNTS.get(spelling)
    single = _AMOUNTS.get(spelling[multiple.end() :])
    if single is None or " " in single.udunits:
        return None
    power = int(multiple["power"] or 0) or len(multiple["zeros"] or "") or _POWERS[multiple["word"]]
    return Amount(single.kind, single.size * 10**power, f"1e{power} {single.udunits}")


def _squeezed(text: str) -> str:
    """Lower case, with plain digits for raised ones, and nothing between the parts."""
    return re.sub(r"[\s_.,*×^-]", "", unicodedata.normalize("NFKC", text).lower())


def _seconds_of(step: Step, starts: Dates) -> Array:
    return (step.dates(starts, np.array(1)) - starts).astype(float)
