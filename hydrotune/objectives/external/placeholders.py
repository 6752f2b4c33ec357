"""Filling {name} and {name:.3f} into arguments and templates.

Other braces stay as they are, so that a template may be JSON or a script. {{name}} gives a literal {name}.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from hydrotune.errors import InputError


class Placeholders:
    """`names` are all that may be filled in. One without a value is inactive."""

    def __init__(self, names: Collection[str]) -> None:
        known = "|".join([*map(re.escape, names), "(?!)"])
        word, format_ = r"[^\W\d][\w.-]*", r"(?::[^{}\s]*)?"
        # A shell script's ${HOME} is not a misspelt parameter.
        self._pattern = re.compile(
            rf"\{{(?P<literal>\{{(?:{known}|{word}){format_}\}})\}}"
            rf"|(?:\{{(?P<known>{known})|(?<!\$)\{{(?P<unknown>{word}))(?P<format>{format_})\}}"
        )

    def names_in(self, text: str) -> list[str]:
        return [match["known"] or match["unknown"] for match in self._pattern.finditer(text) if not match["literal"]]

    def arguments(self, arguments: Sequence[str], values: Mapping[str, object], fixed: Mapping[int, str]) -> list[str]:
        """An argument with an inactive parameter is left out. If that is all it holds, so is the option before it.

        Those in `fixed`, by position, replace the given ones as they are.
        """
        filled: dict[int, str] = {}
        for position, argument in enumerate(arguments):
            if position in fixed:
                filled[position] = fixed[position]
            elif self._is_active(argument, values):
                filled[position] = self._filled(argument, values)
            elif self._pattern.fullmatch(argument) and re.fullmatch(r"--?\w[\w-]*", arguments[position - 1]):
                filled.pop(position - 1, None)
        return list(filled.values())

    def template(self, text: str, values: Mapping[str, object]) -> str:
        """A line with an inactive parameter is left out."""
        lines = re.findall(r"[^\n]*\n|[^\n]+", text)
        return "".join(self._filled(line, values) for line in lines if self._is_active(line, values))

    def _is_active(self, text: str, values: Mapping[str, object]) -> bool:
        return all(name in values for name in self.names_in(text))

    def _filled(self, text: str, values: Mapping[str, object]) -> str:
        def filling(match: re.Match[str]) -> str:
            if match["literal"]:
                return match["literal"]
            value = values[match["known"]]
            try:
                return format(value, match["format"][1:])
            except (TypeError, ValueError) as error:
                raise InputError(f"{match[0]} cannot show {value!r}: {error}.") from None

        return self._pattern.sub(filling, text)
