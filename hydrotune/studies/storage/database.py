"""A study in a database, by URL. The URL's password is never shown or saved."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import optuna
import sqlalchemy

from hydrotune._support.files import exclusive, in_use
from hydrotune._support.internals.optuna import quietly
from hydrotune._support.urls import password_before_host, without_password, without_secrets
from hydrotune.errors import HydrotuneError, InputError, MissingFileError, StorageError
from hydrotune.studies.storage.store import Store
from hydrotune.studies.storage.trials import ATTRIBUTE

_ADVISORY_LOCKS = {
    "postgresql": "SELECT pg_try_advisory_lock(:key)",
    "mysql": "SELECT GET_LOCK(:key, 0)",
    "mariadb": "SELECT GET_LOCK(:key, 0)",
}


def open_database(url: str, name: str | None, held: ExitStack, *, write: bool) -> Store:
    """Open the study called `name`. A reader may leave the name out when the database holds only one."""
    shown = without_password(url)

    @contextmanager
    def guard() -> Iterator[None]:
        try:
            yield
        except HydrotuneError:
            raise
        except Exception as error:
            # Raised from None: the original message may quote the URL.
            raise StorageError(f"Cannot use the storage {shown}: {_reason(error, url)}") from None

    if "@" in password_before_host(url):
        raise InputError(f"The password in {shown} holds an @. Write it as %40.")
    with guard(), quietly():
        parsed = sqlalchemy.make_url(url)
        file = Path(parsed.database) if parsed.get_backend_name() == "sqlite" and parsed.database else None
        if file and not write and not file.exists():
            raise MissingFileError(f"There is no database {file}. Check the path.")
        if file and write:
            lock_name = f"{file.name}.{_lock_key(name):x}.lock"
            held.enter_context(exclusive(file.with_name(lock_name), f"The study {name!r} in {shown}"))
        storage = optuna.storages.RDBStorage(url, engine_kwargs={"pool_pre_ping": True}, skip_table_creation=not write)
        held.callback(storage.engine.dispose)
        held.callback(storage.remove_session)
        if write and (query := _ADVISORY_LOCKS.get(parsed.get_backend_name())):
            # The server drops this lock with the connection, so a killed writer leaves none.
            connection = held.enter_context(storage.engine.connect()).execution_options(isolation_level="AUTOCOMMIT")
            if not connection.execute(sqlalchemy.text(query), {"key": _lock_key(name)}).scalar():
                raise in_use(f"The study {name!r} in {shown}")
        if name is None:
            names = [study.study_name for study in storage.get_all_studies() if ATTRIBUTE in study.user_attrs]
            if len(names) != 1:
                raise InputError(f"{shown} holds {len(names)} studies ({', '.join(names)}). Choose one with name=.")
            name = names[0]
    return Store(storage, name, f"{shown} (study {name!r})", guard, held)


def _lock_key(name: str | None) -> int:
    return int.from_bytes(hashlib.sha256(f"hydrotune {name}".encode()).digest()[:7])


def _reason(error: BaseException, url: str) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    text = " ".join(str(error).split())
    if isinstance(error, ImportError):
        return (
            f"{text}. Install the database's driver; for postgresql+psycopg:// that is pip install 'psycopg[binary]'."
        )
    return without_secrets(text, url)
