"""A disk that fills loses nothing that was saved."""

import errno

import pytest
from helpers import Counted

import moeadgm_lib as gm
from moeadgm_lib.history import checkpoint
from moeadgm_lib.storage import files


def test_the_disk_fills_during_a_checkpoint(tmp_path, monkeypatch):
    path, function = tmp_path / "run.checkpoint", Counted()
    problem, options = gm.Problem(function, 30, maximize=True), {"max_evaluations": 200, "seed": 1}

    def open_on_full_disk(name, mode):
        if function.calls > 80:
            with open(name, "ab") as file:
                file.write(b'["ab')
            raise OSError(errno.ENOSPC, "No space left on device")
        return open(name, mode)

    with (
        monkeypatch.context() as patch,
        pytest.raises(OSError, match=r"run.checkpoint \(No space.*free some space") as caught,
    ):
        patch.setattr(checkpoint, "open", open_on_full_disk, raising=False)
        gm.optimize(problem, checkpoint=path, **options)
    assert caught.value.partial_result.evaluations == 81
    resumed = gm.optimize(problem, checkpoint=path, trust_checkpoint=True, **options)
    assert function.calls == 201 + 2
    assert (
        resumed
        == gm.optimize(problem, **options)
        == gm.optimize(problem, checkpoint=path, trust_checkpoint=True, **options)
    )


def test_the_disk_fills_during_a_study(tmp_path, monkeypatch):
    def study(runs):
        return gm.run_study(
            gm.BiTrap(10), gm.PAPER_VARIANTS["GA"], runs=runs, generations=2, workers=1, store=tmp_path, progress=False
        )

    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    first = study(2)
    written = set(tmp_path.iterdir())
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(files.os, "fsync", fail)
        study(3)
    assert set(tmp_path.iterdir()) == written
    assert len(gm.load_runs(tmp_path)) == 2
    assert study(3)[:2].equals(first)
