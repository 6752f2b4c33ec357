"""Reading a stored study."""

from contextlib import closing
from pathlib import Path

from hydrotune._support.files import PathLike
from hydrotune.errors import InputError, MissingFileError
from hydrotune.runs.contents import holds_study
from hydrotune.runs.names import STUDIES
from hydrotune.studies.results.outline import read_outline
from hydrotune.studies.results.result import Result
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.storage.location import StudyLocation, open_store
from hydrotune.studies.table import FinishedTrial, TrialTable


def load_study(source: PathLike | None = None, *, storage: str | None = None, name: str | None = None) -> Result:
    """Read a study, finished or still running, from its folder or from a storage URL."""
    if isinstance(source, str) and "://" in source:
        source, storage = None, source
    location = StudyLocation.of(source, storage, name)
    folder = location.folder
    if storage is None and folder is None:
        raise InputError("load_study needs a study's folder, or the URL of its database.")
    if storage is None and folder is not None and not holds_study(folder):
        raise MissingFileError(f"There is no study in {folder}. {_where_to_look(folder)}")
    settings, trials = stored_study(location)
    folders = location.trial_folders(settings.trial_folders)
    outline = None if folder is None else read_outline(folder)
    if outline is not None and outline.summary.length > len(TrialTable(trials)):
        return outline.result(settings, folders)
    return Result(settings, trials, folders, settings.ending)


def stored_study(location: StudyLocation) -> tuple[StudySettings, list[FinishedTrial]]:
    """What its journal or database holds."""
    with closing(open_store(location, write=False)) as store:
        stored = store.read()
    if stored is None:
        raise MissingFileError(f"There is no study in {store.where} yet.")
    return stored


def _where_to_look(folder: Path) -> str:
    inner = [str(path) for path in sorted(folder.glob(f"{STUDIES}/*")) if holds_study(path)]
    return f"That run's studies are {', '.join(inner)}." if inner else "Give the folder that was its `out`."
