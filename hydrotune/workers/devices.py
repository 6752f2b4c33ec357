"""FORWARDED to hydrotune.workers.execution"""

# ruff: noqa
from hydrotune.workers.execution import Devices as Devices
from hydrotune.workers.execution import core_count as core_count
from hydrotune.workers.execution import choose_slots as choose_slots
from hydrotune.workers.execution import default_slots as default_slots
from hydrotune.workers.execution import usable_gpus as usable_gpus
from hydrotune.workers.execution import parse_devices as parse_devices
from hydrotune.workers.execution import require_usable as require_usable
