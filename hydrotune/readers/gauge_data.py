"""FORWARDED to hydrotune.readers.gauges"""

# ruff: noqa
from hydrotune.readers.gauges import GaugeSource as GaugeSource
from hydrotune.readers.gauges import GaugeData as GaugeData
from hydrotune.readers.gauges import _SharedFile as _SharedFile
from hydrotune.readers.gauges import _file_key as _file_key
from hydrotune.readers.gauges import _describes_rows as _describes_rows
