"""Newer data for a model: read the way that its training file was, at its step and in its unit."""

from dataclasses import replace

import numpy as np

from hydrotune._support.checks import warn_ignored
from hydrotune.readers.extras import Extras
from hydrotune.readers.options import ReadHints, ReadOptions
from hydrotune.readers.quantity import require_same_series
from hydrotune.readers.reader import extras_of, read_record
from hydrotune.series.conversion import in_units_of
from hydrotune.series.record import Record


def read_like(earlier: Record, source: object, **options: object) -> Record:
    """Read newer data the way `earlier` was read, wherever the new file and `options` leave that open.

    Flows and drivers are converted to its units. The flows may all be blank, as when the gauge is down.
    """
    given = ReadOptions.from_mapping(options)
    warn_ignored({"drivers": given.drivers, "known": given.known}, "on newer data, which must have the model's own")
    given = replace(given, known=earlier.known)
    if isinstance(source, Record):
        layout = {name: value for name, value in options.items() if name not in ("drivers", *vars(Extras()))}
        warn_ignored(layout, "on a record that has been read already")
        record = source
    else:
        hints = ReadHints.from_record(earlier)
        if given.start is not None and given.step is None:
            given = replace(given, step=hints.source_step)
        record = read_record(source, given, hints)
    require_same_series(earlier, record, given)
    record = in_units_of(earlier, extras_of(replace(given, outlooks=None)).added_to(record, list(earlier.drivers)))
    record = Extras(outlooks=given.outlooks).added_to(record)
    return _with_stored_first_mean(record, earlier) if record.read_options.get("starts_midway") else record


def _with_stored_first_mean(record: Record, earlier: Record) -> Record:
    """A file of the last 30 days cuts a month short. The mean of what is left must not replace the whole month's."""
    stored = earlier.to_pandas().reindex(record.dates[:1]).to_numpy()[0]
    if record.spacing != earlier.spacing or np.isnan(stored[0]):
        return record
    drivers = dict(record.drivers)
    for name, mean in zip(earlier.drivers, stored[1:], strict=True):
        if name in drivers and not np.isnan(mean):
            drivers[name] = np.append(mean, drivers[name][1:])
    remark = f"Kept the model's own mean for {record.label(0)}, since these data begin within that period."
    return replace(
        record, values=np.append(stored[0], record.values[1:]), drivers=drivers, remarks=(*record.remarks, remark)
    )
