"""The words and tables that a notebook shows."""

import pandas as pd
import pytest

from moeadgm_lib.notebook import display


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(display, "display", lambda output, **options: outputs.append(output.data))
    return outputs


@pytest.mark.parametrize(
    ("count", "total", "words"),
    [(6, 6, "all 6 rows"), (2, 6, "2 of 6 rows"), (0, 6, "none of the 6 rows"), (2, 2, "both rows")],
)
def test_a_share_is_written_as_a_person_would(count, total, words):
    assert display.share_of(count, total, "rows") == words


def test_a_users_column_is_not_taken_for_one_of_ours(shown):
    table = pd.DataFrame({"model": ["svm"], "drop p": [0.0005], "source": ["mean"]})
    display.show(table, digits=4, as_typed=True)
    display.show(table)
    theirs, ours = shown
    assert "<th>model</th><th>drop p</th><th>source</th>" in theirs
    assert "<td>svm</td><td>5.000e-04</td><td>mean</td>" in theirs
    assert "<th>Model</th>" in ours
    assert "<td>&lt; 0.001</td><td>Mean</td>" in ours
