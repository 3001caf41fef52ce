"""The yardstick for polling: a FastAPI route that reads one row through SQLAlchemy, and nothing else."""

import sys

import uvicorn
from fastapi import FastAPI
from sqlalchemy import create_engine, text


def serve(port: int, database: str) -> None:
    engine = create_engine(database)
    with engine.begin() as connection:
        connection.execute(text("PRAGMA journal_mode = WAL"))
        connection.execute(text("CREATE TABLE trials (id INTEGER PRIMARY KEY, x REAL)"))
        connection.execute(text("INSERT INTO trials VALUES (1, 5.6)"))
    query = text("SELECT id, x FROM trials WHERE id = :id")
    service = FastAPI()

    @service.get("/trials/{number}")
    def trial(number: int) -> dict[str, float]:
        with engine.connect() as connection:
            return connection.execute(query, {"id": number}).one()._asdict()

    uvicorn.run(service, port=port, log_level="warning")


if __name__ == "__main__":
    serve(int(sys.argv[1]), sys.argv[2])
