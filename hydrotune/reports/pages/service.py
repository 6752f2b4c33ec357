"""FORWARDED to hydrotune.reports.pages.next_forecast"""

# ruff: noqa
from hydrotune.reports.pages.next_forecast import _MOST_ISSUED_ROWS as _MOST_ISSUED_ROWS
from hydrotune.reports.pages.next_forecast import _MOST_ISSUED_DRAWN as _MOST_ISSUED_DRAWN
from hydrotune.reports.pages.next_forecast import Service as Service
from hydrotune.reports.pages.next_forecast import write_model_report as write_model_report
from hydrotune.reports.pages.next_forecast import title_of as title_of
from hydrotune.reports.pages.next_forecast import service_sentences as service_sentences
from hydrotune.reports.pages.next_forecast import add_service as add_service
from hydrotune.reports.pages.next_forecast import _add_settled as _add_settled
