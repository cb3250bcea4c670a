"""What users stored with each release. Run under a release, this file writes that release's fixture:

PYTHONPATH=a/checkout/of/it python tests/stored_by_releases.py
"""

import random
import shutil
import tempfile
from pathlib import Path

import numpy as np

import moeadgm_lib as gm

PRICES = np.arange(1, 13)
STUDY = {"runs": 2, "max_evaluations": 30, "workers": 1, "progress": False, "keep_results": True}


def gain_and_count(bits):
    return PRICES @ bits, bits.sum()


def at_most_six(bits):
    return bits.sum() - 6


def slightly_random(bits):
    return PRICES @ bits + random.gauss(0, 0.01), bits.sum()


def fleet(x):
    if x["trucks"] == 7:
        raise ZeroDivisionError("seven")
    return {"cost": 3 * x["trucks"] + len(x["sites"]), "time": 400 / x["trucks"] - len(x["sites"]), "note": "fine"}


def tuning(x):
    return x["rate"] * x["depth"], 1 / x["depth"] + 1 / x["rate"]


def on_bits(function=gain_and_count):
    return gm.Problem(function, 12, maximize=[True, False], names=["gain", "count"], constraints=at_most_six)


def on_variables(least=5):
    variables = {"trucks": gm.Integer(least, 40), "sites": gm.Subset(["a", "b", "c"])}
    return gm.Problem(fleet, variables=variables, maximize=False, names=["cost", "time"])


def on_logarithms():
    variables = {"depth": gm.Integer(1, 1000, log=True), "rate": gm.Real(1e-3, 1, log=True)}
    return gm.Problem(tuning, variables=variables, maximize=False)


def own_search(**settings):
    class Biased(gm.Search):
        chance = 0.3

        def steps(self, n_bits, n_objectives, rng):
            while True:
                yield rng.random(n_bits) < self.chance

    return Biased(**settings)


def run(problem, name, folder, **options):
    options = {"max_evaluations": 30, "seed": 1, "keep_evaluations": True, "on_error": "record"} | options
    result = gm.optimize(problem, gm.ProbeMix(), checkpoint=folder / f"{name}.jsonl", **options)
    result.save(folder / f"{name}.json")
    result.evaluated.to_csv(folder / f"{name}.csv", index=False)
    return result


def write(folder):
    run(on_bits(), "bits", folder)
    run(on_bits(slightly_random), "random", folder)
    gm.run_study(on_bits(), gm.ProbeMix(), store=folder / "store_bits", **STUDY)
    earlier = gm.optimize(on_bits(), gm.ProbeMix(), max_evaluations=20, seed=2)
    earlier.save(folder / "earlier.json")
    if gm.__version__ == "0.1.0":
        run(on_bits(), "continued", folder, initial=earlier.solutions, initial_values=earlier.front)
        return
    run(on_bits(), "continued", folder, initial=earlier)
    run(on_variables(), "variables", folder, initial=[{"trucks": 7, "sites": []}])
    gm.run_study(on_variables(10), gm.ProbeMix(), store=folder / "store_variables", **STUDY)
    if gm.__version__ == "0.2.0":
        return
    run(on_logarithms(), "logarithms", folder)
    run(on_variables(10), "widened", folder, max_evaluations=15)
    run(on_variables(8), "widened", folder)
    if gm.__version__ == "0.3.0":
        return

    class Counting(gm.Search):
        def steps(self, n_bits, n_objectives, rng):
            self.proposed = 0
            while True:
                self.proposed += 1
                yield rng.integers(0, 2, n_bits)

        def report(self):
            return {"proposed": self.proposed}

    watched = gm.optimize(gm.LOTZ(40), Counting(), max_evaluations=450, seed=1)
    watched.save(folder / "reports.json")
    watched.reports.to_csv(folder / "reports.csv", index=False)
    if gm.__version__ == "0.4.0":
        return
    gm.optimize(on_bits(), own_search(), max_evaluations=30, seed=1, checkpoint=folder / "own_search.jsonl")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch))
        for lock in Path(scratch).glob(".*"):
            lock.unlink()
        shutil.make_archive(Path(__file__).with_name("fixtures") / f"stored_by_{gm.__version__}", "zip", scratch)
