"""Values of the drivers that are beyond belief, whether observed, coming or in an outlook."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydrotune._support.text import number
from hydrotune.series.quantities import converted
from hydrotune.series.record import Record
from hydrotune.series.suspects import FEWEST_TO_JUDGE, Suspect, find_suspects, largest_credible, without_wrong_values

#: A value is wrong if it is this many times as far from the usual one as any other has been.
_LIMITS = {"precipitation": 3.0, "evaporation": 3.0, "temperature": 1.8, "flow": 10.0, "other": 4.0}
#: So many mm can fall anywhere in a day. It grows with the root of the step's length.
_POSSIBLE_RAIN = 150.0


def find_driver_suspects(record: Record, judged_together: int | None = None) -> list[Suspect]:
    """Each value after the first `judged_together` is judged by those and its own past alone."""
    steps = len(record.values[:judged_together])
    return [suspect for name in record.drivers for suspect in _of_driver(record, name, steps)]


def _of_driver(record: Record, name: str, steps: int) -> Iterator[Suspect]:
    values = np.append(record.drivers[name], record.coming.get(name, []))
    seen = values[:steps][~np.isnan(values[:steps])]
    quantity = record.quantity_of(name)
    usual = float(np.median(seen)) if len(seen) and not (quantity.is_depth or quantity.kind == "flow") else 0.0
    sizes = np.sort(np.abs(seen[seen != usual] - usual))[::-1]
    if len(sizes) < FEWEST_TO_JUDGE:
        return
    limit, possible = _LIMITS[quantity.kind], _possible_rain(record.head(steps), name)
    largest = largest_credible(sizes, limit)
    credible = seen[np.abs(seen - usual) <= largest]
    least = 0.0 if quantity.kind != "temperature" and credible.min() == 0 else -np.inf

    def wrong(date: str, value: float, farthest: float) -> Suspect | None:
        if value >= least and abs(value - usual) < max(limit * farthest, possible):
            return None
        reason = f"far outside the record's {number(credible.min())} to {number(credible.max())}"
        return Suspect(date=date, value=value, unit=quantity.unit, driver=name, reason=reason, is_likely_wrong=True)

    if quantity.kind == "flow":
        as_flow = replace(record.without_drivers(), values=values, unit=quantity.unit)
        found = find_suspects(as_flow, steps).values()
        yield from (replace(each, driver=name, is_likely_wrong=True) for each in found if each.seemed_wrong)
    else:
        farthest = largest
        for position in np.flatnonzero((np.abs(values - usual) > largest) | (values < least)).tolist():
            if suspect := wrong(record.label(position), float(values[position]), farthest):
                yield suspect
            elif position >= steps:
                farthest = max(farthest, abs(values[position] - usual))
    if record.outlooks is not None and name in record.outlooks.values:
        forecasts = record.outlooks.values[name]
        for row in np.flatnonzero((np.abs(forecasts - usual) >= limit * largest) | (forecasts < least)).tolist():
            if suspect := wrong(record.spacing.labels(record.outlooks.dates[[row]])[0], float(forecasts[row]), largest):
                yield suspect


def _possible_rain(record: Record, name: str) -> float:
    """A few dry years do not show what a storm can bring. 0 for any other driver, or without a unit."""
    if record.quantity_of(name).kind != "precipitation":
        return 0.0
    depth = np.array([_POSSIBLE_RAIN * (365.25 / record.spacing.per_year) ** 0.5])
    in_own_unit = converted(depth, "mm", record.evident_unit(name), record.dates[:1], record.spacing)
    return 0.0 if in_own_unit is None else float(in_own_unit[0])


def all_suspects(record: Record, judged_together: int | None = None) -> list[Suspect]:
    """Of the flow, and then of the drivers. No wrong rain vouches for a flood."""
    of_drivers = find_driver_suspects(record, judged_together)
    return [*find_suspects(without_wrong_values(record, of_drivers), judged_together).values(), *of_drivers]
