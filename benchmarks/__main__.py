"""Measure Surefoot beside its peers: python -m benchmarks --help"""

import argparse

from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from benchmarks import report, trials
from benchmarks.contestants import PEERS, SUREFOOT
from benchmarks.problems import FAMILIES, NOISES


def main() -> None:
    problems = [*FAMILIES, *(name for family in FAMILIES.values() for name in family)]
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--contestants", nargs="+", choices=SUREFOOT + PEERS, default=SUREFOOT + PEERS)
    parser.add_argument("--problems", nargs="+", choices=problems, default=list(FAMILIES), metavar="NAME")
    parser.add_argument("--runs", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--noise", choices=NOISES, default="uniform")
    options = parser.parse_args()
    console = Console(width=160)
    plan = trials.Plan(options.contestants, options.problems, options.runs, options.seed, options.noise)
    with threadpool_limits(1):
        results = {
            entry: trials.result(entry) for entry in track(list(plan.entries()), console=Console(stderr=True))
        }
    for family in FAMILIES:
        console.print(*report.family_tables(results, family))
    console.print(report.target_table(list(report.targets(results))))


if __name__ == "__main__":
    main()
