"""FORWARDED to hydrotune.studies.results.remarks"""

# ruff: noqa
from hydrotune.studies.results.remarks import uncertainty as uncertainty
from hydrotune.studies.results.remarks import about_own_variants as about_own_variants
from hydrotune.studies.results.remarks import about_origins as about_origins
from hydrotune.studies.results.remarks import best_so_far as best_so_far
from hydrotune.studies.results.remarks import warn_about as warn_about
from hydrotune.studies.results.remarks import warn_of_bounds as warn_of_bounds
