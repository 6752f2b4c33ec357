"""A user's text for LaTeX, in a form that needs no package and prints as itself in the default font encoding."""

import re
import unicodedata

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


def escaped(text: str) -> str:
    """A letter that LaTeX's own fonts lack becomes its code point, as in figures, since it would stop the run."""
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
