"""FORWARDED to hydrotune.workflows.evaluate.audit"""

# ruff: noqa
from hydrotune.workflows.evaluate.audit import _MEANINGS as _MEANINGS
from hydrotune.workflows.evaluate.audit import _NOTABLE_LEAKAGE as _NOTABLE_LEAKAGE
from hydrotune.workflows.evaluate.audit import _NOTABLE_SKILL as _NOTABLE_SKILL
from hydrotune.workflows.evaluate.audit import Audit as Audit
from hydrotune.workflows.evaluate.audit import audit as audit
from hydrotune.workflows.evaluate.audit import _shuffled as _shuffled
