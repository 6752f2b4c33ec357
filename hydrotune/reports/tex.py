"""table.tex: a comparison's tables, for a LaTeX document to input. They need no package."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

import pandas as pd

from hydrotune._support.text import counted
from hydrotune.comparison import Comparison
from hydrotune.comparison.repeats import ProblemFindings
from hydrotune.reports.comparison_tables import overall_table

_STATISTICS = ("best", "median", "mean", "std", "worst")
_SIGNS = {"win": "$+$", "tie": "$=$", "loss": "$-$"}
#: A table cannot break across pages.
_MOST_ROWS = 40
#: LaTeX holds back only so many tables while it looks for a place for them.
_MOST_WAITING = 10
_LONGEST_UNBROKEN = 30
_TEXT_WIDTH = r"0.95\linewidth"
_SYMBOLS = {
    **{symbol: "\\" + symbol for symbol in "&%#$_{}"},
    # At the start of a row, the \\ that ends the row before would take these as its options.
    **{symbol: "{" + symbol + "}" for symbol in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "²": r"\textsuperscript{2}",
    "³": r"\textsuperscript{3}",
}
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
)
_GREEK = {letter: f"$\\{name}$" for letter, name in zip("αβγδεζηθικλμνξπρστφχψω", _GREEK_NAMES.split(), strict=True)}
#: By combining mark, the command that sets it.
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def comparison_tex(comparison: Comparison) -> str:
    tables = [*_overall_table(comparison), *_problem_tables(comparison)]
    parts = [r"% Written by hydrotune. Use it with \input{table.tex}; it needs no package."]
    for position, table in enumerate(tables):
        if position and position % _MOST_WAITING == 0:
            parts.append(r"\clearpage")
        parts.append(table)
    return "\n\n".join(parts) + "\n"


def _overall_table(comparison: Comparison) -> Iterator[str]:
    table = overall_table(comparison)
    if table is None:
        return
    keys = list(table.columns)[1:]
    lines = [_row([_name(row["algo"]), *(_rank_or_count(row[key]) for key in keys)]) for row in table.rows]
    yield _table(table.caption, list(table.columns.values()), [*lines, r"\hline"], comparison.notes)


def _problem_tables(comparison: Comparison) -> Iterator[str]:
    headings = ["optimizer", *_STATISTICS]
    caption = "The best values at which the repeats ended, and their standard deviation (std). The best median is bold."
    if comparison.control is not None:
        headings += ["sign", "A"]
        caption += (
            f" The sign says whether an optimizer is clearly better (+) or worse (-) than {comparison.control}, by the "
            "Mann-Whitney test at the 5% level with Holm's correction. A is Vargha and Delaney's effect size."
        )
    pages: list[list[str]] = [[]]
    for problem in comparison.by_problem.values():
        lines = _problem_lines(comparison, problem, len(headings))
        if pages[-1] and len(pages[-1]) + len(lines) > _MOST_ROWS:
            pages.append([])
        pages[-1] += lines
    for lines in pages:
        yield _table(caption, headings, lines, comparison.notes)


def _problem_lines(comparison: Comparison, problem: ProblemFindings, columns: int) -> list[str]:
    outcomes = comparison.against_control
    outcomes = outcomes[outcomes["problem"] == problem.label].set_index("algo")
    title = rf"\textit{{{escaped(problem.label)}}}: {escaped(_about(comparison, problem))}"
    lines = [_row([rf"\multicolumn{{{columns}}}{{l}}{{\makebox[0pt][l]{{{title}}}}}"])]
    rows = problem.shown_table.set_index("algo")
    for algo, median in problem.median_losses.items():  # in the same order on every problem
        cells = {key: _number(rows[key][algo]) for key in _STATISTICS}
        if median == min(problem.median_losses.values()):
            cells["median"] = rf"\textbf{{{cells['median']}}}"
        against = [""] * (columns - 1 - len(cells))
        if algo in outcomes.index:
            against = [_SIGNS[outcomes["outcome"][algo]], f"{outcomes['effect'][algo]:.2f}"]
        lines.append(_row([_name(algo), *cells.values(), *against]))
    return [*lines, r"\hline"]


def _about(comparison: Comparison, problem: ProblemFindings) -> str:
    measure = "minimized" if problem.sign > 0 else "maximized"
    if problem.optimum is not None:
        measure = "errors"
    elif comparison.measure(problem.label):
        measure = "hypervolumes"
    repeats = _range_of(problem.table["repeats"], "repeat")
    return f"{measure}, {repeats} of {_range_of(problem.table['evaluations'], 'evaluation')}"


def _range_of(counts: pd.Series, noun: str) -> str:
    most = counted(counts.max(), noun)
    return most if counts.nunique() == 1 else f"{counts.min()} to {most}"


def _table(caption: str, headings: Sequence[str], lines: Sequence[str], notes: Sequence[str]) -> str:
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{escaped(caption)}}}",
            r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}",
            r"\makebox[\linewidth]{%",  # long names then reach into both margins alike
            rf"\begin{{tabular}}{{l{'r' * (len(headings) - 1)}}}",
            r"\hline",
            _row([escaped(heading) for heading in headings]),
            r"\hline",
            *lines,
            r"\end{tabular}}",
            *(rf"\par\smallskip\parbox{{{_TEXT_WIDTH}}}{{\raggedright Note: {escaped(note)}}}" for note in notes),
            r"\end{table}",
        ]
    )


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _name(algo: str) -> str:
    if len(algo) <= _LONGEST_UNBROKEN:
        return escaped(algo)
    breakable = escaped(algo).replace(":", r":\allowbreak{}").replace(r"\_", r"\_\allowbreak{}")
    return rf"\parbox[t]{{12em}}{{\raggedright {breakable}\strut}}"


def _number(value: float) -> str:
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    size = abs(value)
    digits = f"{size:.4g}" if size == 0 or 0.01 <= size < 9999.5 else f"{size:.2e}"
    return f"$-${digits}" if value < 0 else digits


def _rank_or_count(value: float | None) -> str:
    if value is None:
        return "--"
    return f"{value:.2f}" if isinstance(value, float) else str(value)


def escaped(text: str) -> str:
    """A user's text, in a form that prints as itself in the default font encoding.

    A letter that LaTeX's own fonts lack becomes its code point, as in figures, since it would stop the run.
    """
    one_line = " ".join(unicodedata.normalize("NFC", text).split())
    letters = "".join(map(_letter, one_line))
    return re.sub(r"([-'])(?=\1)", r"\1{}", letters)  # a pair would be joined into a dash or a quotation mark


def _letter(letter: str) -> str:
    if known := _SYMBOLS.get(letter) or _GREEK.get(letter):
        return known
    if letter.isascii() and letter.isprintable():
        return letter
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(letter):04X}{{]}}"
