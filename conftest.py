"""How nbval checks the notebooks."""

import os
import tempfile

import pytest

_OUTPUT = tempfile.TemporaryDirectory(prefix="moeadgm-")
os.environ["MOEADGM_OUTPUT"] = _OUTPUT.name  # checking a notebook must not rewrite figures/


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr",)  # progress bars and warnings


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix == ".ipynb":  # a notebook's cells share a kernel, so they must share a worker
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
