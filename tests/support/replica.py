"""What a replica does first, for a process of its own to run."""

from sqlalchemy import Engine, event

from app.storage.schema import open_database


def open_together(url, barrier):
    """How many times this process ran the first migration."""
    statements = []

    @event.listens_for(Engine, "before_cursor_execute")
    def note(_connection, _cursor, statement, *_):
        statements.append(statement)

    barrier.wait()
    open_database(url).close()
    event.remove(Engine, "before_cursor_execute", note)
    return sum("CREATE TABLE sessions" in statement for statement in statements)
