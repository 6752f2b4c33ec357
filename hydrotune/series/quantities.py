"""What a driver measures and in which unit, and converting values from one unit to another."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.series import vocabulary
from hydrotune.series.step import Dates, Step
from hydrotune.series.units import FlowUnit, flow_unit

Kind = Literal["precipitation", "evaporation", "temperature", "flow", "other"]

_WEATHER: dict[Kind, Callable[[str], bool]] = {
    "precipitation": vocabulary.is_precipitation,
    "evaporation": vocabulary.is_evaporation,
    "temperature": vocabulary.is_temperature,
}
#: Each scale's freezing point, and its degree in °C.
TEMPERATURE_SCALES = {"°C": (0.0, 1.0), "°F": (32.0, 5 / 9), "K": (273.15, 1.0)}
_SCALE = re.compile(r"(?:°|o|deg(?:rees?)?)?[ _]?(?:([cfk])|(c)elsius|(f)ahrenheit|(k)elvin)")
#: No basin's mean temperature is this high in °C, or in °F.
_KELVIN_ABOVE, _FAHRENHEIT_ABOVE = 200.0, 50.0
#: In mm. They are depths of weather, though never of flow.
_DEPTHS = {"cm": 10.0, "m": 1000.0, "ft": 304.8, "kg/m2": 1.0, "kg m-2": 1.0, "l/m2": 1.0}
#: A year's precipitation or evaporation above this can only be in mm.
_YEARLY_MM = 200.0
BRACKETS = re.compile(r"[(\[（]([^()\[\]（）]+)[)\]）]")


@dataclass(frozen=True)
class Quantity:
    kind: Kind = "other"
    #: Empty when the file does not say.
    unit: str = ""
    #: The shorter step whose depths were added up, if any.
    summed_from: str = ""
    #: Whether a depth is the mean of shorter steps' rather than their sum, so that newer data must be averaged too.
    is_averaged: bool = False

    @property
    def is_depth(self) -> bool:
        return self.kind in ("precipitation", "evaporation")

    @property
    def adds_up(self) -> bool:
        """A depth in mm does, and a rate in mm/day does not."""
        depth = _depth(self.unit)
        return self.is_depth and (depth is None or depth[1].period is None)

    def given(self, values: Array) -> "Quantity":
        """Precipitation that is often negative, and by many different amounts, is an anomaly of it."""
        negative = values[values < 0]
        is_anomaly = len(np.unique(negative.round(2))) > 3 and len(negative) > 0.2 * np.sum(~np.isnan(values))
        return replace(self, kind="other") if self.kind == "precipitation" and is_anomaly else self

    def evident_unit(self, values: Array, step: Step) -> str:
        """Its own, or else the one that a record of these values shows. Empty if they show none."""
        if self.unit or np.isnan(values).all():
            return self.unit
        if self.kind == "temperature":
            hot = np.nanpercentile(values, 99)
            return "K" if hot > _KELVIN_ABOVE else "°F" if hot > _FAHRENHEIT_ABOVE else "°C"
        # Unlabelled months may hold means a day, which this would leave far below the limit.
        return "mm" if self.is_depth and abs(np.nanmean(values)) * step.per_year > _YEARLY_MM else ""


def named_quantity(name: str, *, is_flow: bool, stated: Sequence[str] = ()) -> Quantity:
    """Of a driver with this heading. `stated` is what else its file says that may be its unit."""
    kind: Kind = "flow" if is_flow else next((kind for kind, is_named in _WEATHER.items() if is_named(name)), "other")
    ending = re.split(r"[\s_]", name)[1:][-1:] if kind in _WEATHER else []
    unit = unit_among([bracketed(name), *stated, *ending], kind)
    return Quantity(kind, unit or (bracketed(name) if kind == "other" else ""))


def says_flow(name: str, *, stands_alone: bool = False) -> bool:
    """By a driver's name; or as the reader would take it, if it is its file's only column of values."""
    is_other = vocabulary.is_other_quantity(name) or any(is_named(name) for is_named in _WEATHER.values())
    return not is_other and (stands_alone or vocabulary.is_flow(name) or vocabulary.is_upstream(name))


def unit_among(texts: Iterable[str], kind: Kind) -> str:
    """The first that is a unit of this kind."""
    for text in texts:
        if kind == "temperature" and (scale := _temperature_scale(text)):
            return scale
        if kind != "temperature" and (_depth(text) or (kind in ("flow", "other") and flow_unit(text))):
            return text
    return ""


def bracketed(name: str) -> str:
    """What a heading has in brackets, if that could be a unit: no whole word or number, nor one such as "obs"."""
    text = next(iter(BRACKETS.findall(name)), "").strip()
    is_word = re.fullmatch(r"(?i)[a-z ]{5,}|obs|sim|est|raw|avg|mean|\d+", text)
    return "" if is_word and not _is_known(text) else text


def without_its_unit(name: str) -> str:
    """Brackets that tell one station from another stay."""
    return re.split(r"\s*[(\[（]", name)[0] if _is_known(bracketed(name)) else name


def converted(values: Array, unit: str, wanted: str, dates: Dates, step: Step) -> Array | None:
    """None if the two units cannot be related."""
    if (scale := _temperature_scale(unit)) and (other := _temperature_scale(wanted)):
        (zero, degree), (other_zero, other_degree) = TEMPERATURE_SCALES[scale], TEMPERATURE_SCALES[other]
        return (values - zero) * (degree / other_degree) + other_zero
    (size, given), (wanted_size, target) = (_depth(each) or (1.0, flow_unit(each)) for each in (unit, wanted))
    factors = given.factors_to(target, dates, step) if given and target else None
    return None if factors is None else values * factors * (size / wanted_size)


def summed(means: Array, quantity: Quantity, start: np.datetime64, step: Step, shorter: str) -> tuple[Array, Quantity]:
    """A depth's means over steps of the name `shorter` become its totals. Anything else stays as it is."""
    if shorter == step.name or not quantity.adds_up:
        return means, quantity
    return means * steps_within(start, step, len(means), shorter), replace(quantity, summed_from=shorter)


def steps_within(start: np.datetime64, step: Step, count: int, shorter: str) -> Array:
    """How many steps of the name `shorter` lie in each of `count` steps from `start`."""
    return np.diff(Step.named(shorter).positions(start, step.dates(start, np.arange(count + 1))))


def _is_known(unit: str) -> bool:
    return bool(_temperature_scale(unit) or _depth(unit) or flow_unit(unit))


def _temperature_scale(text: str) -> str:
    found = _SCALE.fullmatch(unicodedata.normalize("NFKC", text).strip().lower())
    return {"c": "°C", "f": "°F", "k": "K"}[found[found.lastindex or 0]] if found else ""


def _depth(text: str) -> tuple[float, FlowUnit] | None:
    """As a multiple of a depth that `flow_unit` knows."""
    text = unicodedata.normalize("NFKC", text).strip().lower().replace("**", "").replace("−", "-")
    name = next((name for name in _DEPTHS if re.match(rf"{name}($|[ /])", text)), None)
    unit = flow_unit(text if name is None else text.replace(name, "mm", 1))
    return (_DEPTHS.get(name or "", 1.0), unit) if unit and unit.amount.kind == "depth" else None
