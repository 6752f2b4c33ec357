"""Where databases differ: setting up, long texts, similar names and lost connections."""

import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import optuna
import pytest
import sqlalchemy
from alembic.script import ScriptDirectory
from optuna.storages._rdb.models import StudyModel

import hydrotune as ht
from hydrotune.errors import MissingFileError, StorageError
from tests.support import bowl, wait_until

pytestmark = pytest.mark.slow
BOUNDS = [(-5, 5)] * 2
RANDOM = {"algo": "random", "seed": 0}
on_servers = pytest.mark.parametrize("url", ["postgres", "mysql"], indirect=True)
on_mysql = pytest.mark.parametrize("url", ["mysql"], indirect=True)


def execute(url, *statements):
    """Returns the first column of the last statement's rows."""
    with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, isolation_level="AUTOCOMMIT").connect() as server:
        *_, last = [server.exec_driver_sql(statement) for statement in statements]
        return list(last.scalars()) if last.returns_rows else None


def drop_connections(url):
    """As a restart of the server would."""
    if url.startswith("mysql"):
        others = "SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND id != CONNECTION_ID()"
        kill = "KILL {}"
    else:
        others = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid != pg_backend_pid()"
        kill = "SELECT pg_terminate_backend({})"
    execute(url, *map(kill.format, execute(url, others)))
    wait_until(lambda: not execute(url, others))


def impatient(url):
    """The same database, on a server that closes a connection once it has been idle for a second."""
    mysql, postgres = "init_command=SET+wait_timeout%3D1", "options=-c+idle_session_timeout%3D1000"
    return f"{url}?{mysql if url.startswith('mysql') else postgres}"


def test_first_writers_make_the_tables_in_turn(url, monkeypatch):
    def slowly(*_, **__):
        time.sleep(0.2)  # between finding that the tables are missing and making them

    def write(name):
        return ht.optimize(bowl, BOUNDS, budget=3, storage=url, name=name, **RANDOM)

    first_table = StudyModel.__table__
    sqlalchemy.event.listen(first_table, "before_create", slowly)
    try:
        with ThreadPoolExecutor(3) as writers:
            results = list(writers.map(write, "abc"))
    finally:
        sqlalchemy.event.remove(first_table, "before_create", slowly)
    for name, result in zip("abc", results, strict=True):
        assert ht.load_study(url, name=name).trials.equals(result.trials)


def test_a_reader_leaves_a_new_database_empty(url):
    execute(url, "SELECT 1")
    with pytest.raises(MissingFileError, match="no study"):
        ht.load_study(url, name="a")
    assert not sqlalchemy.inspect(sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)).get_table_names()


def test_long_texts_and_similar_names_are_stored_whole_and_apart(url):
    def objective(params, trial):
        trial.notes["log"] = "é🌊" * 40_000
        trial.set_constraint("size", -1.0)
        trial.set_constraint("Size", -2.0)
        if trial.number == 1:
            raise ValueError("long " * 40_000)
        return params["c"] - params["C"]

    space = {"c": (0.0, 1.0), "C": (1.0, 2.0), "word": ht.Choice(["a" * 40_000, "b" * 40_000])}
    names = ["Rhone", "rhône", "Rhone "]
    results = [
        ht.optimize(objective, space, algo="random", seed=seed, budget=2, storage=url, name=name)
        for seed, name in enumerate(names)
    ]
    for name, result in zip(names, results, strict=True):
        assert ht.load_study(url, name=name).trials.equals(result.trials)


@on_mysql
def test_tables_that_optuna_made_are_corrected_by_a_writer_or_else_named(url):
    theirs = optuna.create_study(storage=url, study_name="Rhone")
    theirs.optimize(lambda trial: trial.suggest_float("x", 0, 1), 2)
    with pytest.raises(MissingFileError, match="no study"):
        ht.load_study(url, name="rhône")

    parsed, user, password = sqlalchemy.make_url(url), uuid.uuid4().hex, uuid.uuid4().hex
    grant = f"GRANT SELECT, INSERT, UPDATE, DELETE ON {parsed.database}.* TO '{user}'"
    execute(url, f"CREATE USER '{user}' IDENTIFIED BY '{password}'", grant)
    try:
        limited = parsed.set(username=user, password=password).render_as_string(hide_password=False)
        with pytest.raises(StorageError, match="owner run, once: ALTER") as caught:
            ht.optimize(bowl, BOUNDS, budget=2, storage=limited, name="rhône", **RANDOM)
        execute(url, *str(caught.value).partition("once: ")[2].split(";")[:-1])
        assert len(ht.optimize(bowl, BOUNDS, budget=3, storage=limited, name="rhône", **RANDOM).trials) == 3
    finally:
        execute(url, f"DROP USER '{user}'")
    assert optuna.load_study(storage=url, study_name="Rhone").trials == theirs.trials


@on_servers
def test_the_writers_lock_outlasts_the_servers_patience_with_idle_connections(url):
    def objective(x):
        time.sleep(1.5)
        with pytest.raises(StorageError, match="in use"):
            ht.optimize(bowl, BOUNDS, storage=url, name="a")
        return 1.0

    assert ht.optimize(objective, BOUNDS, budget=1, storage=impatient(url), name="a", **RANDOM).best_value == 1


@on_servers
def test_a_slow_opening_outlasts_the_servers_patience_too(url, monkeypatch):
    pauses = []
    read_head = ScriptDirectory.get_current_head

    def slowly(scripts):  # Optuna holds a connection while it reads its migrations
        if pauses:
            time.sleep(pauses.pop())
        return read_head(scripts)

    monkeypatch.setattr(ScriptDirectory, "get_current_head", slowly)
    pauses.append(1.5)
    written = ht.optimize(bowl, BOUNDS, budget=2, storage=impatient(url), name="a", **RANDOM)
    pauses.append(1.5)
    assert ht.load_study(impatient(url), name="a").trials.equals(written.trials)
    assert not pauses


@on_servers
def test_a_lost_lock_is_taken_again_unless_another_writer_came_between(url):
    def run(budget, callback=None):
        return ht.optimize(bowl, BOUNDS, budget=budget, storage=url, name="a", callback=callback, **RANDOM)

    def interfere(trial):
        if trial.number == 1:
            with pytest.raises(StorageError, match="in use"):
                run(6)
        drop_connections(url)
        if trial.number == 2:
            run(6)

    with pytest.raises(StorageError, match="another process wrote"):
        run(6, interfere)
    assert len(optuna.load_study(storage=url, study_name="a").trials) == 6


@on_mysql
def test_studies_of_one_name_in_two_databases_do_not_lock_each_other(url):
    other = f"{sqlalchemy.make_url(url).database}_2"
    execute(url, f"CREATE DATABASE {other}")
    try:

        def objective(x):
            return ht.optimize(lambda x: 7, BOUNDS, budget=1, storage=f"{url}_2", name="a", **RANDOM).best_value

        assert ht.optimize(objective, BOUNDS, budget=1, storage=url, name="a", **RANDOM).best_value == 7
    finally:
        execute(url, f"DROP DATABASE {other}")
