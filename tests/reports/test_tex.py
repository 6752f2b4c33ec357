import math
import shutil
import subprocess

import pytest

from hydrotune.reports.tex import comparison_tex, escaped
from tests.comparison.invented import comparison_of

NAMES = {
    r"a_b&c%#$^~\{}<>|": (
        r"a\_b\&c\%\#\$\textasciicircum{}\textasciitilde{}\textbackslash{}\{\}\textless{}\textgreater{}\textbar{}"
    ),
    "[x] y": "{[}x{]} y",
    "*a--b": "{*}a-{}-b",
    "Rhône α\n\n径": r"Rh\^{o}ne $\alpha$ {[}U+5F84{]}",
    "assisted:iao": "assisted:iao",
}


def awkward():
    finals = {name: [rank, -1e-12, math.nan] for rank, name in enumerate(NAMES)}
    return comparison_of(dict.fromkeys(NAMES, finals), control=next(iter(NAMES)))


def test_names_stay_text_and_a_variant_is_noted_under_every_table():
    assert {name: escaped(name) for name in NAMES} == NAMES
    tex = comparison_tex(awkward())
    assert tex.isascii() and all(f"\n{name} & " in tex for name in NAMES.values())
    note = "assisted:iao is hydrotune's own model-assisted variant, and not the published algorithm."
    assert tex.count(note) == tex.count(r"\begin{table}") == 2


def test_a_row_has_the_statistics_and_the_outcome():
    tex = comparison_tex(comparison_of({"p": {"a": [-1, 1, 2, 6], "b": [7, 8, 9, 1e9]}}, control="b"))
    assert r"a & $-$1 & \textbf{1.5} & 2 & 2.944 & 6 & $+$ & 1.00 \\" in tex
    assert r"b & 7 & 8.5 & 2.50e+08 & 5.00e+08 & 1.00e+09 &  &  \\" in tex


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex on the PATH")
def test_it_compiles_without_a_package(tmp_path):
    (tmp_path / "table.tex").write_text(comparison_tex(awkward()))
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout
