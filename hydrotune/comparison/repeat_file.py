"""repeat.json, which marks a comparison's study as finished."""

from dataclasses import dataclass
from pathlib import Path

from hydrotune._support.files import json_text, read_versioned_json
from hydrotune.runs import names
from hydrotune.runs.contents import holds_study
from hydrotune.runs.folder import OutputFolder

#: Beside an outline. A reader of format 1 would take the journal's few trials for the whole study.
_OUTLINED_FORMAT = 2


@dataclass(frozen=True)
class RepeatFile:
    problem: str
    algo: str
    number: int
    seconds: float
    is_outlined: bool

    @classmethod
    def read(cls, folder: Path) -> "RepeatFile | None":
        """None if the study has not finished, or has lost its outline."""
        if not (folder / names.REPEAT).is_file():
            return None
        about = read_versioned_json(folder / names.REPEAT, _OUTLINED_FORMAT)
        is_outlined = about["format"] == _OUTLINED_FORMAT
        if is_outlined and not ((folder / names.OUTLINE).is_file() and holds_study(folder)):
            return None
        return cls(about["problem"], about["algo"], about["number"], about["seconds"], is_outlined)

    def write(self, folder: OutputFolder) -> None:
        version = _OUTLINED_FORMAT if self.is_outlined else names.FORMAT
        which = {"problem": self.problem, "algo": self.algo, "number": self.number}
        folder.write(names.REPEAT, json_text({"format": version, **which, "seconds": self.seconds}))
