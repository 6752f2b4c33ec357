"""Gauge records: reading them, their calendar, and the split into training and test periods."""

from hydrotune.series.reading import as_record, read_series
from hydrotune.series.record import Record

__all__ = ["Record", "as_record", "read_series"]
