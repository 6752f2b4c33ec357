"""FORWARDED to hydrotune.search_spaces.choice"""

# ruff: noqa
from hydrotune.search_spaces.choice import ObjectName as ObjectName
from hydrotune.search_spaces.choice import plain as plain
from hydrotune.search_spaces.choice import same as same
from hydrotune.search_spaces.choice import bucket as bucket
from hydrotune.search_spaces.choice import label as label
from hydrotune.search_spaces.choice import pack as pack
from hydrotune.search_spaces.choice import unpack as unpack
