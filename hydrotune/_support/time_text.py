"""FORWARDED to hydrotune._support.text"""

# ruff: noqa
from hydrotune._support.text import _NAMED as _NAMED
from hydrotune._support.text import _DATE as _DATE
from hydrotune._support.text import _size_and_unit as _size_and_unit
from hydrotune._support.text import duration as duration
from hydrotune._support.text import ahead as ahead
from hydrotune._support.text import time_unit as time_unit
from hydrotune._support.text import with_plain_dates as with_plain_dates
