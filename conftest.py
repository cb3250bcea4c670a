"""How nbval checks the notebooks, and where the tests' notebooks write."""

import os
import tempfile
from pathlib import Path

import pandas as pd
import pytest

_OUTPUT = tempfile.TemporaryDirectory(prefix="moeadgm-")
os.environ["MOEADGM_OUTPUT"] = _OUTPUT.name  # checking a notebook must not rewrite figures/
os.environ["PYTHONSTARTUP"] = str(Path(__file__).parent / "tests" / "kernel_start.py")


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr",)  # progress bars and warnings


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix == ".ipynb":  # a notebook's cells share a kernel, so they must share a worker
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """After a notebook's last cell, its tables must be those in figures/."""
    yield
    if item.path.suffix == ".ipynb" and item.cell.source == "lab.versions()":
        folders = Path(_OUTPUT.name, "figures"), Path(__file__).with_name("figures")
        computed, published = (sorted(folder.glob(f"{item.path.stem}*")) for folder in folders)
        assert [path.name for path in computed] == [path.name for path in published]
        for new, old in zip(computed, published, strict=True):
            if new.stem == "costly_function":
                continue  # no seed repeats its times
            if new.suffix == ".csv":  # another processor may differ in the last digits
                pd.testing.assert_frame_equal(pd.read_csv(new), pd.read_csv(old), rtol=1e-9, atol=1e-12, obj=old.name)
            elif new.suffix == ".tex":
                assert new.read_bytes() == old.read_bytes(), old.name
