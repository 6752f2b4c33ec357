"""Which kind of wide table a sheet is, if any."""

from hydrotune.series.reading.context import ReadingContext, Sheet
from hydrotune.series.reading.wide.days_across import unfold_days_across
from hydrotune.series.reading.wide.days_by_months import unfold_days_by_months
from hydrotune.series.reading.wide.hours_across import unfold_hours_across
from hydrotune.series.reading.wide.years_by_months import unfold_years_by_months


def unfolded(sheet: Sheet, reading: ReadingContext) -> Sheet:
    """Any other sheet comes back as it is."""
    for unfold in (unfold_days_across, unfold_hours_across, unfold_days_by_months, unfold_years_by_months):
        if (long := unfold(sheet, reading)) is not None:
            return long
    return sheet
