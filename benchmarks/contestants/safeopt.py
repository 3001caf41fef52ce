"""The safeopt package (Berkenkamp), with β = 2, in a process and an environment of its own."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from app.safety.space import Point
from benchmarks.contestants.base import Contestant
from benchmarks.contestants.prior import BETA, Models
from benchmarks.problems.base import Problem, Values

_HERE = Path(__file__).parent
_REQUIREMENTS = _HERE / "safeopt-requirements.txt"
_ENVIRONMENT = _HERE.parent / "results" / "safeopt-environment"
_PYTHON = _ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


class UnavailableError(Exception):
    """The package's environment cannot be made here."""


def install() -> None:
    """Make the environment, unless it is there with the pinned versions."""
    installed = _ENVIRONMENT / _REQUIREMENTS.name
    if installed.exists() and installed.read_bytes() == _REQUIREMENTS.read_bytes():
        return
    found = (
        sys.executable
        if sys.version_info < (3, 12)
        else shutil.which("python3.11") or shutil.which("python3.10")
    )
    python = os.environ.get("SAFEOPT_PYTHON") or found
    if not python:
        raise UnavailableError("safeopt needs Python 3.10 or 3.11: set SAFEOPT_PYTHON to one")
    try:
        subprocess.run([python, "-m", "venv", "--clear", _ENVIRONMENT], check=True)
        subprocess.run([_PYTHON, "-m", "pip", "install", "--quiet", "-r", _REQUIREMENTS], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise UnavailableError(f"safeopt could not be installed with {python}: {error}") from error
    shutil.copy(_REQUIREMENTS, installed)


@cache
def _worker() -> subprocess.Popen[str]:
    """One for all runs, as GPy takes seconds to import. It ends when its input closes."""
    install()
    # Isolated, or this file would be imported in place of the package.
    command = [_PYTHON, "-I", _HERE / "safeopt_worker.py"]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    )


def _send(message: dict[str, Any]) -> None:
    print(json.dumps(message), file=_worker().stdin, flush=True)


class Safeopt(Contestant):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._models = Models(problem)
        self._next = self._best = problem.start
        # Its floors apply to the true value, so they stand δ inside the limits.
        floors = [limit.constraint.delta for limit in self._models.limits]
        _send(
            {
                "priors": [asdict(prior) for prior in self._models.priors],
                "floors": floors if self._models.shared else [None, *floors],
                "beta": BETA,
                "seed": problem.seed,
            }
        )

    def ask(self) -> Point:
        return self._next

    def recommend(self) -> Point:
        return self._best

    def tell(self, point: Point, values: Values) -> None:
        _send(
            {"point": self._models.units(np.array(point)).tolist(), "targets": self._models.targets(values)}
        )
        answer, space = json.loads(_worker().stdout.readline()), self.problem.space
        points = space.points(
            space.low + np.array([answer["next"], answer["best"]]) * (space.high - space.low)
        )
        self._next, self._best = map(tuple, points.tolist())
