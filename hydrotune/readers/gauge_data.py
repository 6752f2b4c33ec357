"""FORWARDED to hydrotune.readers.gauges"""

# ruff: noqa
from hydrotune.readers.gauges import GaugeSource as GaugeSource
from hydrotune.readers.gauges import GaugeData as GaugeData
