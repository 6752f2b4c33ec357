"""The part of a report that lists the pairs that clearly differ."""

from collections.abc import Mapping, Sequence

from hydrotune.reports.pages.page import Page
from hydrotune.runs import names


def add_significance(page: Page, tests: Sequence[Mapping[str, object]], *, method: str, within: str, most: int) -> None:
    """`within` names the column that says where a pair was compared."""
    if not tests:
        return
    page.heading("Significance")
    clear = [row for row in tests if row["significant"]]
    page.text(f"{len(clear)} of {len(tests)} pairs differ at the 5% level, by {method} with Holm's correction.")
    if clear:
        columns = {within: within, "better": "better", "worse": "worse", "p_holm": "corrected p"}
        caption = f"The first {most} of them." if len(clear) > most else ""
        with page.folded("The pairs that differ"):
            page.table(clear[:most], columns, caption, file=names.TESTS)
