"""FORWARDED to hydrotune.studies.blocks"""

# ruff: noqa
from hydrotune.studies.blocks import PointsWorker as PointsWorker
from hydrotune.studies.blocks import finished_in_blocks as finished_in_blocks
