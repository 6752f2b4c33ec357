"""FORWARDED to hydrotune.studies.fingerprint"""

# ruff: noqa
from hydrotune.studies.fingerprint import VARIES as VARIES
from hydrotune.studies.fingerprint import RANGES as RANGES
from hydrotune.studies.fingerprint import Fingerprint as Fingerprint
from hydrotune.studies.fingerprint import are_comparable as are_comparable
from hydrotune.studies.fingerprint import changed_parts as changed_parts
