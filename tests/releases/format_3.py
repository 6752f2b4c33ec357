"""The model in tests/fixtures/format-3: a dammed river that runs dry, with a wrong value, and a tiny prior of its own."""

from tests.support import ROOT

FORMAT_3 = ROOT / "tests" / "fixtures" / "format-3"
#: What forecast.csv was asked for.
FORECAST = {"levels": 99.9, "exceed": 3, "total": "1:2"}
