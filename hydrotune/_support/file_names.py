"""FORWARDED to hydrotune._support.files"""

# ruff: noqa
from hydrotune._support.files import _WINDOWS_DEVICE as _WINDOWS_DEVICE
from hydrotune._support.files import safe_name as safe_name
from hydrotune._support.files import folder_names as folder_names
from hydrotune._support.files import _stem as _stem
from hydrotune._support.files import _with_checksum as _with_checksum
from hydrotune._support.files import _folded as _folded
from hydrotune._support.files import _is_listed as _is_listed
