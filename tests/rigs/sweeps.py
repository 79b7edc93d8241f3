"""Splits a sweep between `make test` and `make test-slow`."""

import pytest


def quick_first(cases, quick):
    """For `parametrize`: all but the first `quick` of the cases are slow."""
    cases = list(cases)
    return cases[:quick] + [pytest.param(each, marks=pytest.mark.slow) for each in cases[quick:]]
