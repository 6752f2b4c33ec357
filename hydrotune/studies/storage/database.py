"""A study in a database, by URL. The URL's password is never shown or saved."""

import hashlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy
from optuna.storages import RDBStorage
from sqlalchemy.engine.interfaces import DBAPIConnection

from hydrotune._support.files import exclusive, in_use
from hydrotune._support.internals.optuna import quietly
from hydrotune._support.internals.optuna_tables import has_tables, mysql_corrections
from hydrotune._support.text import password_before_host, without_password, without_secrets
from hydrotune.errors import HydrotuneError, InputError, MissingFileError, StorageError
from hydrotune.studies.storage.optuna_trials import ATTRIBUTE
from hydrotune.studies.storage.store import Store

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
            locks = _locks_of(engine)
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
    if _sqlite_file(parsed) and "timeout" not in parsed.query:
        options["connect_args"] = {"timeout": _SQLITE_WAIT_SECONDS}
    if _is_mysql(parsed):
        options["poolclass"] = LastingMysqlPool
    storage = RDBStorage(url, engine_kwargs=options, skip_table_creation=not write)
    held.callback(storage.engine.dispose)
    held.callback(storage.remove_session)
    return storage


def _correct_tables(engine: sqlalchemy.Engine, shown: str) -> None:
    if not _is_mysql(engine.url):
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
    file = _sqlite_file(engine.url)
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


# These stop a server from closing our connections while they are idle.
_POSTGRES_STAY_OPEN = """
    SELECT set_config(name, wanted, false) FROM pg_settings
    JOIN (VALUES ('idle_session_timeout', '0'), ('tcp_keepalives_idle', '60')) AS ours (name, wanted) USING (name)
"""
_MYSQL_STAY_OPEN = "SET SESSION wait_timeout = 31536000"


class LastingMysqlPool(sqlalchemy.QueuePool):
    """MySQL closes an idle connection even within a transaction, as when Optuna reads its migrations.

    It is a class because Optuna connects before it shows us its engine.
    """


@sqlalchemy.event.listens_for(LastingMysqlPool, "connect")
def _stay_open(connection: DBAPIConnection, _record: object) -> None:
    with closing(connection.cursor()) as cursor:
        cursor.execute(_MYSQL_STAY_OPEN)


_SETUP_SECONDS = 600
#: Above every study's key, which has 56 bits.
_SETUP_KEY = int.from_bytes(b"hydrotun")


class Locks:
    """The server or the operating system drops them with their holder, so a kill leaves none.

    This base is for a database that has none. `held` releases the writer's lock.
    """

    def setting_up(self) -> AbstractContextManager[None]:
        """Wait for any other process that is making the tables."""
        return nullcontext()

    def hold_study(self, name: str, what: str, held: ExitStack) -> None:
        """Become the study's only writer, or raise that `what` is in use."""

    def renew(self) -> bool:
        """Take the writer's lock again if it was lost. Returns whether it was."""
        return False


def _locks_of(engine: sqlalchemy.Engine) -> Locks:
    """`engine` must not pool its connections, since a lock lasts as long as its own."""
    backend = engine.url.get_backend_name()
    if file := _sqlite_file(engine.url):
        return _FileLocks(file)
    if backend == "postgresql":
        return _ServerLocks(engine, _POSTGRES)
    return _ServerLocks(engine, _MYSQL) if _is_mysql(engine.url) else Locks()


def _sqlite_file(url: sqlalchemy.URL) -> Path | None:
    return Path(url.database) if url.get_backend_name() == "sqlite" and url.database else None


def _is_mysql(url: sqlalchemy.URL) -> bool:
    return url.get_backend_name() in ("mysql", "mariadb")


class _FileLocks(Locks):
    def __init__(self, file: Path) -> None:
        self._file = file

    def setting_up(self) -> AbstractContextManager[None]:
        return exclusive(self._file.with_name(f"{self._file.name}.setup.lock"), str(self._file), wait=_SETUP_SECONDS)

    def hold_study(self, name: str, what: str, held: ExitStack) -> None:
        held.enter_context(exclusive(self._file.with_name(f"{self._file.name}.{_key(name):x}.lock"), what))


@dataclass(frozen=True)
class _Statements:
    #: Stops the server from closing a connection that is idle, as a lock's is.
    stay_open: str
    #: Each of these two gives a true value once it has the lock.
    try_lock: str
    wait_for_lock: str
    unlock: str


_POSTGRES = _Statements(
    stay_open=_POSTGRES_STAY_OPEN,
    try_lock="SELECT pg_try_advisory_lock(:key)",
    wait_for_lock="SELECT true FROM pg_advisory_lock(:key)",
    unlock="SELECT pg_advisory_unlock_all()",
)
# A lock of MySQL's belongs to the whole server, so its name takes in the database's.
_MYSQL = _Statements(
    stay_open=_MYSQL_STAY_OPEN,
    try_lock="SELECT GET_LOCK(CONCAT(:key, ' ', CRC32(DATABASE())), 0)",
    wait_for_lock=f"SELECT GET_LOCK(CONCAT(:key, ' ', CRC32(DATABASE())), {_SETUP_SECONDS})",
    unlock="SELECT RELEASE_ALL_LOCKS()",
)


class _ServerLocks(Locks):
    def __init__(self, engine: sqlalchemy.Engine, statements: _Statements) -> None:
        self._engine = engine
        self._statements = statements
        self._connection: sqlalchemy.Connection | None = None

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        with self._locked(self._statements.wait_for_lock, _SETUP_KEY, "The database"):
            yield

    def hold_study(self, name: str, what: str, held: ExitStack) -> None:
        self._take = lambda: held.enter_context(self._locked(self._statements.try_lock, _key(name), what))
        self._connection = self._take()

    def renew(self) -> bool:
        if self._connection is None:
            return False
        try:
            self._connection.exec_driver_sql("SELECT 1")
        except sqlalchemy.exc.SQLAlchemyError:  # such as after a restart of the server
            self._connection = self._take()
            return True
        return False

    @contextmanager
    def _locked(self, statement: str, key: int, what: str) -> Iterator[sqlalchemy.Connection]:
        with self._engine.connect() as connection:
            connection.exec_driver_sql(self._statements.stay_open)
            if not connection.execute(sqlalchemy.text(statement), {"key": key}).scalar():
                raise in_use(what)
            try:
                yield connection
            finally:
                # The server notices a closed connection a little later, when the study may be opening again.
                with suppress(sqlalchemy.exc.SQLAlchemyError):
                    connection.exec_driver_sql(self._statements.unlock)


def _key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"hydrotune {name}".encode()).digest()[:7])
