"""Compile each search once, two at a time, so that parallel tests and notebooks do not all do it themselves."""

from concurrent.futures import ProcessPoolExecutor

import moeadgm_lib as gm


def compile_search(variant):
    gm.optimize(gm.BiTrap(10), gm.PAPER_VARIANTS.get(variant), generations=1)


if __name__ == "__main__":
    compile_search("GA")  # also compiles the parts that the others share
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(compile_search, [None, "Tree", "PBIL", "UMDA"]))
