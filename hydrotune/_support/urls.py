"""FORWARDED to hydrotune._support.text"""

# ruff: noqa
from hydrotune._support.text import _OPTION as _OPTION
from hydrotune._support.text import _BEFORE_HOST as _BEFORE_HOST
from hydrotune._support.text import password_before_host as password_before_host
from hydrotune._support.text import without_password as without_password
from hydrotune._support.text import without_secrets as without_secrets
