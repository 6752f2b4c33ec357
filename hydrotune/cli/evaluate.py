"""hydrotune evaluate and hydrotune audit: several runs on one split."""

import hydrotune as ht
from hydrotune._support.text import ahead
from hydrotune.cli.flags import Data, Json, with_flags
from hydrotune.cli.output import in_unit, note, print_json, print_report_hint, print_table, stdout_kept_clean
from hydrotune.options import AuditKeywords, EvaluateKeywords, ReadKeywords, with_defaults

_ONLY_FOR_TUNE = ("params_from", "levels", "exceed", "below")


@with_flags(without=_ONLY_FOR_TUNE)
def evaluate(data: Data, /, *, reading: ReadKeywords, keywords: EvaluateKeywords, json: Json = False) -> None:
    """Score several recipes and the baselines on one split, and say which differences are significant."""
    from hydrotune.forecasting.protocols import WHOLE_SERIES
    from hydrotune.reports.tables import EVALUATION_COLUMNS, INTERVAL_COLUMNS, SEARCH_COLUMNS, filled_columns

    record, asked = ht.read_series(data, **reading), with_defaults(EvaluateKeywords, keywords)
    keywords.setdefault("jobs", -1)
    with stdout_kept_clean(json):
        summary = ht.evaluate(record, announce=note, **keywords).summary()
    if json:
        return print_json({"protocol": asked["protocol"], "quick": asked["quick"], "data": record.summary(), **summary})
    title = "Test scores of quick runs" if asked["quick"] else "Test scores"
    print(f"{title}{in_unit(record.unit, 'errors')}. {summary['warning']}".rstrip())
    print_table(summary["scores"], filled_columns(EVALUATION_COLUMNS, summary["scores"]))
    leak = summary["warning"] if asked["protocol"] == WHOLE_SERIES else ""  # only that is repeated over every table
    if summary["searches"]:
        print(f"\nThe optimizers, and the skill {ahead(record.step)}. {leak}".rstrip())
        print_table(summary["searches"], filled_columns(SEARCH_COLUMNS, summary["searches"]))
    if summary["intervals"]:
        unit = in_unit(record.unit, "the Winkler score")
        print(f"\nInterval methods, {ahead(record.step)}{unit}. {leak}".rstrip())
        print_table(summary["intervals"], INTERVAL_COLUMNS)
    print(f"\n{summary['verdict']}")
    return print_report_hint(asked["out"])


@with_flags(without=(*_ONLY_FOR_TUNE, "protocol"))
def audit(data: Data, /, *, reading: ReadKeywords, keywords: AuditKeywords, json: Json = False) -> None:
    """Measure how much of a recipe's score comes from leaking the future."""
    from hydrotune.reports.tables import AUDIT_COLUMNS

    record, asked = ht.read_series(data, **reading), with_defaults(AuditKeywords, keywords)
    keywords.setdefault("jobs", -1)
    with stdout_kept_clean(json):
        found = ht.audit(record, announce=note, **keywords)
    if json:
        return print_json(
            {"recipe": asked["recipe"], "quick": asked["quick"], "data": record.summary(), **found.summary()}
        )
    print(f"Test scores of {asked['recipe']}{', quick' if asked['quick'] else ''}{in_unit(record.unit, 'errors')}")
    print_table(found.summary()["scores"], AUDIT_COLUMNS)
    print(f"\n{found!r}")
    return print_report_hint(asked["out"])
