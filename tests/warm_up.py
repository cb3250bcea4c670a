"""Compile each search once, two at a time, so that parallel tests and notebooks do not all do it themselves."""

from concurrent.futures import ProcessPoolExecutor

import moeadgm_lib as gm


class Coin:
    def learn(self, selected, rng):
        pass

    def sample(self, rng):
        return rng.integers(0, 2, 10)


def compile_search(name):
    algorithm = (gm.PAPER_VARIANTS | {"Python": gm.MOEAD(model=Coin())}).get(name)
    for problem in (gm.BiTrap(10), gm.Problem(sum, 10, maximize=True)):
        gm.optimize(problem, algorithm, generations=1)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(compile_search, [None, "Tree", "GA", "PBIL", "UMDA", "Python"]))
