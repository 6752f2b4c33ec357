import numpy as np
import pytest

from hydrotune.series.step import MONTHLY, Step
from hydrotune.series.units import flow_unit

DAILY = Step.named("daily")
FEBRUARY = np.array(["2024-02-01"], dtype="M8[s]")


@pytest.mark.parametrize(
    ("spellings", "cubic_metres_a_second"),
    [
        ("m3/s|m³/s|M3/S|m^3/s|m3 s-1|m³·s⁻¹|m3s-1|m**3/sec|m**3 s**-1|mc/s|cms|cumecs|cubic metres per second", 1),
        ("cfs|CFS|ft3/s|ft³/s|cubic feet per second", 0.028316846592),
        ("kcfs", 28.316846592),
        ("l/s|L s-1", 0.001),
        ("mL/s|ml/s|mL s-1|millilitres per second", 1e-6),
        ("mL/day", 1e-6 / 86400),
        ("ML/s|Ml/s", 1000),
        ("ml/d|ML/day|Ml/d|MLD", 1 / 86.4),
        ("MGD", 0.0438126364),
        ("10⁸ m³/month|10^8 m3|亿m³|1e8 m3", 1e8 / 29 / 86400),
        ("acre-ft|AF|acre feet per month", 1233.48183754752 / 29 / 86400),
        ("1000 acre-feet|1,000 AF|TAF", 1233481.83754752 / 29 / 86400),
        ("km3|BCM", 1e9 / 29 / 86400),
        ("TMC", 28_316_846.592 / 29 / 86400),
        ("hm³|Mm3|million m3", 1e6 / 29 / 86400),
    ],
)
def test_spellings_convert_by_the_published_factors(spellings, cubic_metres_a_second):
    for spelling in spellings.split("|"):
        factors = flow_unit(spelling).factors_to(flow_unit("m3/s"), FEBRUARY, MONTHLY)
        assert factors == pytest.approx([cubic_metres_a_second], rel=1e-8), spelling


@pytest.mark.parametrize("text", ["", "m", "ft", "m/s", "uS/cm", "mg/l", "gauge 09990002", "3", "°C", "1000"])
def test_other_text_is_no_unit_of_flow(text):
    assert flow_unit(text) is None


def test_a_depth_converts_to_depths_alone():
    assert flow_unit("mm/month").factors_to(flow_unit("mm/day"), FEBRUARY + 86400, DAILY) == pytest.approx([1 / 29])
    assert flow_unit("mm/day").factors_to(flow_unit("m3/s"), FEBRUARY, DAILY) is None
