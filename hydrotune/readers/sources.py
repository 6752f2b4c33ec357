"""FORWARDED to hydrotune.readers.formats.sources"""

# ruff: noqa
from hydrotune.readers.formats.sources import EXAMPLE as EXAMPLE
from hydrotune.readers.formats.sources import source_name as source_name
from hydrotune.readers.formats.sources import source_path as source_path
from hydrotune.readers.formats.sources import sheets as sheets
