"""Locks on a database. The server or the operating system drops them with their holder, so a kill leaves none."""

import hashlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy

from hydrotune._support.files import exclusive, in_use
from hydrotune.studies.storage.idle_connections import MYSQL_STAY_OPEN, POSTGRES_STAY_OPEN

_SETUP_SECONDS = 600
#: Above every study's key, which has 56 bits.
_SETUP_KEY = int.from_bytes(b"hydrotun")


class Locks:
    """Those of a database that has none. `held` releases the writer's lock."""

    def setting_up(self) -> AbstractContextManager[None]:
        """Wait for any other process that is making the tables."""
        return nullcontext()

    def hold_study(self, name: str, what: str, held: ExitStack) -> None:
        """Become the study's only writer, or raise that `what` is in use."""

    def renew(self) -> bool:
        """Take the writer's lock again if it was lost. Returns whether it was."""
        return False


def locks_of(engine: sqlalchemy.Engine) -> Locks:
    """`engine` must not pool its connections, since a lock lasts as long as its own."""
    backend = engine.url.get_backend_name()
    if file := sqlite_file(engine.url):
        return _FileLocks(file)
    if backend == "postgresql":
        return _ServerLocks(engine, _POSTGRES)
    return _ServerLocks(engine, _MYSQL) if is_mysql(engine.url) else Locks()


def sqlite_file(url: sqlalchemy.URL) -> Path | None:
    return Path(url.database) if url.get_backend_name() == "sqlite" and url.database else None


def is_mysql(url: sqlalchemy.URL) -> bool:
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
    stay_open=POSTGRES_STAY_OPEN,
    try_lock="SELECT pg_try_advisory_lock(:key)",
    wait_for_lock="SELECT true FROM pg_advisory_lock(:key)",
    unlock="SELECT pg_advisory_unlock_all()",
)
# A lock of MySQL's belongs to the whole server, so its name takes in the database's.
_MYSQL = _Statements(
    stay_open=MYSQL_STAY_OPEN,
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
