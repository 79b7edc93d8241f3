"""Prints each figure with its target and baseline. Exits 1 if a target is missed."""

import sys
from importlib import import_module

SUITES = (
    "everyday",
    "rounds",
    "networks",
    "on_off",
    "loss",
    "channel",
    "pico",
    "scaling",
    "broker",
    "fleets",
    "endurance",
    "chaos",
)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(SUITES):
        print(f"no benchmark {unknown.pop()!r}; choose from {', '.join(SUITES)}", file=sys.stderr)
        return 2
    missed = 0
    print(f"{'measure':<58} {'figure':>9}  {'target':<16}  baseline")
    for name in names or SUITES:
        for row in import_module(f"benchmarks.{name}").rows():
            print(row, flush=True)
            missed += not row.met
    return 1 if missed else 0


sys.exit(main(sys.argv[1:]))
