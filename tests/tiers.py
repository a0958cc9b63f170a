"""Further cases of a kind that the quick tests already cover. `make test-slow` runs them, and so does `.ci/run`."""

import pytest


def quick_and_slow(cases, quick):
    """The cases of one parameter, with all but the first `quick` of them marked as slow."""
    cases = list(cases)
    return [*cases[:quick], *(pytest.param(case, marks=pytest.mark.slow) for case in cases[quick:])]
