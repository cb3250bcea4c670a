import itertools
import os
import subprocess
import sys
from pathlib import Path

import moocore
import numpy as np
import pytest

import moeadgm_lib as gm

ROOT = Path(__file__).parents[1]


def all_strings(n_bits):
    return np.array(list(itertools.product((0, 1), repeat=n_bits)))


def best(points):
    """The distinct non-dominated points, maximised, by moocore."""
    points = np.unique(np.asarray(points, float), axis=0)
    return points[moocore.is_nondominated(points, maximise=True)]


def ones_and_zeros(bits):
    return bits.sum(), len(bits) - bits.sum()


class Counted:
    def __init__(self, function=ones_and_zeros):
        self.function, self.seen = function, []

    def __call__(self, bits):
        self.seen.append(bits.tobytes())
        return self.function(bits)

    @property
    def calls(self):
        return len(self.seen)


def as_function(problem, transform=lambda values: values, **options):
    """A built-in problem as a user's plain function."""
    return gm.Problem(lambda bits: transform(problem.evaluate(bits)), problem.n_bits, **{"maximize": True} | options)


def same_run(first, second):
    return (
        np.array_equal(first.front, second.front)
        and np.array_equal(first.solutions, second.solutions)
        and first.evaluations == second.evaluations
    )


def python(code, *arguments, check=True, **environment):
    """Run code in a new process, with `gm` and `sys` imported."""
    command = [sys.executable, "-c", f"import sys, moeadgm_lib as gm\n{code}", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=500)
    assert not check or done.returncode == 0, done.stderr
    return done


def assert_rows_are_true(result, function):
    """Every row that is reported has what the function gives today for its values."""
    for table in (result.to_frame(), result.evaluated):
        for row in table.to_dict("records"):
            values = function({name: row[name] for name in result.variables})
            wanted = [values[name] for name in result.names] if isinstance(values, dict) else np.ravel(values).tolist()
            assert [row[name] for name in result.names] == wanted


def always(cases, *these):
    """Of many slow cases, `make test` runs these. The others run before a release."""
    return [case if case in these else pytest.param(case, marks=pytest.mark.before_release) for case in cases]
