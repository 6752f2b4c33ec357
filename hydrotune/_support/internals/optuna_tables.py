"""What we need to know of the tables that Optuna makes in a database."""

import sqlalchemy

#: Columns that hold a name, with whether they may be null.
_NAMES = {
    ("studies", "study_name"): "NOT NULL",
    ("trial_params", "param_name"): "NULL",
    ("trial_system_attributes", "key"): "NULL",  # a constraint's name is part of its key
}
_TEXTS = [
    ("study_user_attributes", "value_json"),
    ("trial_user_attributes", "value_json"),
    ("trial_system_attributes", "value_json"),
    ("trial_params", "distribution_json"),
]
#: MySQL's, MariaDB's, and that of older servers, which ignores spaces at the end.
_EXACT_COLLATIONS = ("utf8mb4_0900_bin", "utf8mb4_nopad_bin", "utf8mb4_bin")
_COLUMNS = """
SELECT table_name, column_name, data_type, character_maximum_length, collation_name
FROM information_schema.columns WHERE table_schema = DATABASE()
"""


def has_tables(connection: sqlalchemy.Connection) -> bool:
    """Whether Optuna has finished setting the database up. Until then, even opening it to read would write."""
    if not sqlalchemy.inspect(connection).has_table("alembic_version"):
        return False
    return connection.exec_driver_sql("SELECT 1 FROM alembic_version").first() is not None


def mysql_corrections(connection: sqlalchemy.Connection) -> list[str]:
    """The statements after which MySQL, like other databases, compares names exactly and holds texts over 64 kB."""
    offered = set(connection.exec_driver_sql("SELECT collation_name FROM information_schema.collations").scalars())
    exact = next(collation for collation in _EXACT_COLLATIONS if collation in offered)
    statements = []
    for table, column, kind, length, collation in connection.exec_driver_sql(_COLUMNS):
        change = f"ALTER TABLE {table} MODIFY `{column}`"
        if (table, column) in _NAMES and collation not in _EXACT_COLLATIONS:
            statements.append(
                f"{change} VARCHAR({length}) CHARACTER SET utf8mb4 COLLATE {exact} {_NAMES[table, column]}"
            )
        elif (table, column) in _TEXTS and kind != "longtext":
            statements.append(f"{change} LONGTEXT")
    return statements
