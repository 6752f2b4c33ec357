"""Finding a study's storage from a folder, a URL or both."""

from contextlib import ExitStack
from pathlib import Path

from hydrotune._support.files import LOCK, exclusive, exists, json_text, not_ours, read_versioned_json, write_atomically
from hydrotune._support.urls import without_password
from hydrotune.errors import InputError
from hydrotune.runs.contents import has_journal, has_pointer
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.names import FORMAT, JOURNAL, POINTER
from hydrotune.studies.storage.store import Store, open_journal


def open_store(folder: Path | None, url: str | None, name: str | None, *, write: bool) -> Store:
    """A writer holds the study's lock until the store is closed. A reader takes none and changes nothing."""
    held = ExitStack()
    try:
        in_journal = folder is not None and url is None and not has_pointer(folder)
        if folder is not None and write:
            _require_room(folder, in_journal=in_journal)
            held.enter_context(exclusive(folder / LOCK, f"The study in {folder}"))
            OutputFolder(folder).begin_record()
        if folder is not None and in_journal:
            return open_journal(folder, held, write=write)
        return _open_database(folder, url, name, held, write=write)
    except BaseException:
        held.close()
        raise


def _require_room(folder: Path, *, in_journal: bool) -> None:
    name, is_ours = (JOURNAL, has_journal) if in_journal else (POINTER, has_pointer)
    if exists(folder / name) and not is_ours(folder):
        raise not_ours(folder / name)
    OutputFolder(folder).require_room_for_trials()


def _open_database(folder: Path | None, url: str | None, name: str | None, held: ExitStack, *, write: bool) -> Store:
    from hydrotune.studies.storage.database import open_database

    if folder is not None and has_journal(folder):
        raise InputError(f"{folder} holds a study in a journal file. Leave storage out to resume it, or change out.")
    if folder is not None and has_pointer(folder):
        pointer = read_versioned_json(folder / POINTER, FORMAT)
        if url is not None and without_password(url) != pointer["url"]:
            raise InputError(f"The study in {folder} is stored in {pointer['url']}. Use that storage, or change out.")
        return open_database(url or pointer["url"], pointer["name"], held, write=write)
    assert url is not None
    store = open_database(url, name, held, write=write)
    if folder is not None and write:
        write_atomically(folder / POINTER, json_text({"format": FORMAT, "url": without_password(url), "name": name}))
    return store
