import os
import uuid

import pytest
import sqlalchemy


@pytest.fixture(params=["sqlite", "postgres", "mysql"])
def url(request, tmp_path):
    """Of a new, empty database."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path}/studies.db"
        return
    variable = f"HYDROTUNE_TEST_{request.param.upper()}"
    if variable not in os.environ:
        pytest.skip(f"set {variable} to a server's URL, as .ci/with-{request.param} does")
    server = sqlalchemy.create_engine(os.environ[variable], poolclass=sqlalchemy.NullPool, isolation_level="AUTOCOMMIT")
    name = f"hydrotune_{uuid.uuid4().hex}"
    with server.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    yield server.url.set(database=name).render_as_string(hide_password=False)
    with server.connect() as connection:
        connection.exec_driver_sql(f"DROP DATABASE {name}" + (" WITH (FORCE)" if request.param == "postgres" else ""))
