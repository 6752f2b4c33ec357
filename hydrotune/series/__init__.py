"""Gauge records: their calendar, their units, and the values that are suspect."""

from hydrotune.series.record import Record as Record
