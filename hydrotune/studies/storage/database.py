"""A study in a database, by URL. The URL's password is never shown or saved."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import sqlalchemy
from optuna.storages import RDBStorage

from hydrotune._support.internals.optuna import quietly
from hydrotune._support.internals.optuna_tables import has_tables, mysql_corrections
from hydrotune._support.urls import password_before_host, without_password, without_secrets
from hydrotune.errors import HydrotuneError, InputError, MissingFileError, StorageError
from hydrotune.studies.storage.idle_connections import LastingMysqlPool
from hydrotune.studies.storage.locks import Locks, is_mysql, locks_of, sqlite_file
from hydrotune.studies.storage.store import Store
from hydrotune.studies.storage.trials import ATTRIBUTE

#: SQLite admits one write at a time, to any of its studies, and by default waits only 5 s for its turn.
_SQLITE_WAIT_SECONDS = 120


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
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, isolation_level="AUTOCOMMIT")
        if write:
            assert name is not None
            locks = locks_of(engine)
            locks.hold_study(name, f"The study {name!r} in {shown}", held)
            with locks.setting_up():  # Optuna makes its tables unguarded
                storage = _open_storage(url, held, write=True)
                _correct_tables(engine, shown)
        else:
            locks = Locks()
            _require_tables(engine, shown)
            storage = _open_storage(url, held, write=False)
            name = _only_study(storage, shown) if name is None else name
    return Store(storage, name, f"{shown} (study {name!r})", guard, held, renew_lock=locks.renew)


def _open_storage(url: str, held: ExitStack, *, write: bool) -> RDBStorage:
    options: dict[str, object] = {"pool_pre_ping": True}
    parsed = sqlalchemy.make_url(url)
    if sqlite_file(parsed) and "timeout" not in parsed.query:
        options["connect_args"] = {"timeout": _SQLITE_WAIT_SECONDS}
    if is_mysql(parsed):
        options["poolclass"] = LastingMysqlPool
    storage = RDBStorage(url, engine_kwargs=options, skip_table_creation=not write)
    held.callback(storage.engine.dispose)
    held.callback(storage.remove_session)
    return storage


def _correct_tables(engine: sqlalchemy.Engine, shown: str) -> None:
    if not is_mysql(engine.url):
        return
    with engine.connect() as connection:
        statements = mysql_corrections(connection)
        try:
            for statement in statements:
                connection.exec_driver_sql(statement)
        except sqlalchemy.exc.DBAPIError as error:
            raise StorageError(
                f"The tables in {shown} would cut long texts and confuse similar names, and cannot be altered "
                f"({error.orig}). Have the database's owner run, once: {'; '.join(statements)};"
            ) from None


def _require_tables(engine: sqlalchemy.Engine, shown: str) -> None:
    file = sqlite_file(engine.url)
    if file and not file.exists():
        raise MissingFileError(f"There is no database {file}. Check the path.")
    with engine.connect() as connection:
        if not has_tables(connection):
            raise MissingFileError(f"There is no study in {shown} yet.")


def _only_study(storage: RDBStorage, shown: str) -> str:
    names = [study.study_name for study in storage.get_all_studies() if ATTRIBUTE in study.user_attrs]
    if len(names) != 1:
        raise InputError(f"{shown} holds {len(names)} studies ({', '.join(names)}). Choose one with name=.")
    return names[0]


def _reason(error: BaseException, url: str) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    text = " ".join(str(error).split())
    if isinstance(error, ImportError):
        return (
            f"{text}. Install the database's driver; for postgresql+psycopg:// that is pip install 'psycopg[binary]', "
            "and for mysql+pymysql:// pip install 'pymysql[rsa]'."
        )
    return without_secrets(text, url)
