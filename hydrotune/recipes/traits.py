"""The kinds of record that a member of a recipe may be for."""

from collections.abc import Collection

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.files import JsonObject
from hydrotune.forecasting.runoff.forcing import has_daily_weather
from hydrotune.series import Record

_OF_DRIVERS = ("weather", "known")
_TRAITS = ("monthly", "daily", *_OF_DRIVERS)


def driver_traits(record: Record) -> list[str]:
    """It has "weather" if GR4J can run on it, and "known" if any driver is known ahead. Names decide, never values."""
    holds = {"weather": has_daily_weather(record), "known": bool(record.known)}
    return [trait for trait in _OF_DRIVERS if holds[trait]]


def is_for(member: JsonObject, traits: Collection[str]) -> bool:
    """A member's table is for records with all the traits in `only`, unless they also have all those in `unless`."""
    only, unless = _listed(member, "only"), _listed(member, "unless")
    return only <= set(traits) and not (unless and unless <= set(traits))


def depends_on_drivers(member: JsonObject) -> bool:
    return bool(_listed(member, "only") & set(_OF_DRIVERS))


def _listed(member: JsonObject, key: str) -> set[str]:
    given = member.get(key, [])
    traits = given if isinstance(given, list) else [given]
    refuse_unknown("kind of record", traits, _TRAITS)
    return set(traits)
