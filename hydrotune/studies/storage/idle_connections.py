"""Stops a database server from closing our connections while they are idle."""

from contextlib import closing

import sqlalchemy
from sqlalchemy.engine.interfaces import DBAPIConnection

POSTGRES_STAY_OPEN = """
    SELECT set_config(name, wanted, false) FROM pg_settings
    JOIN (VALUES ('idle_session_timeout', '0'), ('tcp_keepalives_idle', '60')) AS ours (name, wanted) USING (name)
"""
MYSQL_STAY_OPEN = "SET SESSION wait_timeout = 31536000"


class LastingMysqlPool(sqlalchemy.QueuePool):
    """MySQL closes an idle connection even within a transaction, as when Optuna reads its migrations.

    It is a class because Optuna connects before it shows us its engine.
    """


@sqlalchemy.event.listens_for(LastingMysqlPool, "connect")
def _stay_open(connection: DBAPIConnection, _record: object) -> None:
    with closing(connection.cursor()) as cursor:
        cursor.execute(MYSQL_STAY_OPEN)
