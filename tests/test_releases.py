"""What users have from a release keeps working: their copies of its notebooks, and their stored studies."""

import functools
import shutil
import subprocess

import pytest
from helpers import ROOT
from running_notebooks import opened

import moeadgm_lib as gm
from moeadgm_lib.studies import plan

RELEASES = {"0.3.0": "73871d4", "0.4.0": "c37d3f9"}
USERS_OWN = ["your_problem", "your_variables", "costly_function", "instance_file"]  # copies hold their work


@functools.cache
def notebook_of(release, name):
    command = ["git", "show", f"{RELEASES[release]}:notebooks/adapt/{name}.ipynb"]
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout.decode()
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this needs git, and a clone with the project's history")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The model predicts .* poorly")  # from the few evaluations of a quick run
@pytest.mark.filterwarnings("ignore:Every evaluation failed")  # a quick costly_function had three, from bad starts
@pytest.mark.parametrize("name", USERS_OWN)
@pytest.mark.parametrize("release", [pytest.param("0.3.0", marks=pytest.mark.before_release), "0.4.0"])
def test_a_released_notebook_runs(release, name, checkout):
    with opened(text=notebook_of(release, name)) as reader:
        assert "Versions: " in reader.set(**reader.quick).run_all()
    assert checkout.files() == checkout.published
    assert list(checkout.root.glob(f"trials/figures/{name}*"))


@pytest.mark.parametrize(
    ("release", "reading"),
    [("0.1.0", "starting"), ("0.1.0", "as_written"), *(("0.2.0", reading) for reading in gm.READINGS)],
)
def test_a_stored_study_of_the_papers_variants_is_reused(release, reading, tmp_path, monkeypatch):
    """0.2.0 fitted the closest reading again, so that of 0.1.0 is another algorithm."""
    shutil.unpack_archive(ROOT / "tests" / "fixtures" / f"store_{release}.zip", tmp_path)
    study = functools.partial(gm.run_study, gm.BiTrap(10), gm.READINGS[reading], runs=1, generations=2, workers=1)
    computed = study(progress=False)
    monkeypatch.setattr(plan, "optimize", lambda *arguments, **options: pytest.fail("a run was computed again"))
    assert study(store=tmp_path).equals(computed)
