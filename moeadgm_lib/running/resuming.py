"""Whether a checkpoint belongs to a run, and how that run carries on from it."""

import json
import warnings
from typing import Any

import numpy as np

from ..core.contract import Algorithm
from ..paper import EDITION, was_revised
from ..points import nondominated
from ..problems.function import Problem
from ..storage.checkpoint import Journal
from ..storage.fingerprint import NoFingerprint, fingerprint
from .rechecking import differs, spread
from .starts import Opening

_START_AGAIN = "Use another checkpoint file, or delete this one to start again."
_TRUST = "If its values still stand, pass trust_checkpoint=True."


def resume(journal: Journal, opening: Opening, algorithm: Algorithm, seed: int, is_default: bool) -> None:
    """Start a new file, or check that the old one belongs to this run. A file that is refused stays as it is."""
    problem, options = opening.problem, opening.options
    try:
        data = problem.key()
    except NoFingerprint:
        data = None
    given = [[start.bits.tolist(), start.answer] for start in opening.starts]
    given += [bits.tolist() for bits in opening.unknown]
    settings = {name: getattr(options, name) for name in ("batch_size", "cache", "max_front")}
    header = {
        "problem": {"name": problem.name, "n_bits": problem.n_bits, "code": problem.key(code_only=True), "data": data},
        "labels": problem.labels(),
        "algorithm": algorithm.describe(exact=False),
        "default": is_default,
        "readings": EDITION,
        "run": {"seed": seed, "initial": fingerprint(given), **settings},
    }
    header, old = json.loads(json.dumps(header, default=repr)), journal.header
    if old:
        _check_code(journal, header["problem"], problem, options.trust_checkpoint)
    replays = bool(old) and _takes_the_same_path(journal, header) and not options.asynchronous
    if old and old["problem"]["data"] != data and not options.trust_checkpoint:
        _check_values(journal, problem)
    failed = [bits for bits, answer in journal.evaluated() if isinstance(answer, str)] * options.retry_failures
    if failed:
        journal.entries, replays = [entry for entry in journal.entries if not isinstance(entry[1], str)], False
    opening.inherit(journal.begin(header, replays=replays), failed)


def _check_code(journal: Journal, now: dict[str, Any], problem: Any, trust: bool) -> None:
    before = journal.header["problem"]
    is_renamed = getattr(problem, "function", True) is None and before["name"] != now["name"]  # all that it has
    if before["n_bits"] != now["n_bits"] or ((before["code"] != now["code"] or is_renamed) and not trust):
        cause = f"{journal.path} belongs to another problem: {before['name']}, with {before['n_bits']} bits."
        raise ValueError(f"{cause} {_START_AGAIN} {_TRUST if before['n_bits'] == now['n_bits'] else ''}".strip())


def _takes_the_same_path(journal: Journal, new: dict[str, Any]) -> bool:
    """False for another batch size, or a later release of the same search. Another search is refused."""
    old, (before, now) = journal.header, (journal.header["algorithm"], new["algorithm"])
    changed = [name for name, value in old["run"].items() if new["run"].get(name) != value and name != "batch_size"]
    if before["name"] != now["name"]:
        is_successor = new["default"] and old.get("default")
    else:
        is_successor = before["revision"] != now["revision"] or was_revised(before, now, old.get("readings", 1))
    if changed := changed + ["algorithm"] * (not _within(before, now) and not is_successor):
        raise ValueError(f"The checkpoint {journal.path} was made with another {' and '.join(changed)}. {_START_AGAIN}")
    return _within(before, now) and old["run"] == new["run"]


def _within(old: Any, new: Any) -> bool:
    """Whether the settings agree, apart from any that a later release has added."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(_within(value, new.get(name)) for name, value in old.items())
    return bool(old == new)


def _check_values(journal: Journal, problem: Any) -> None:
    """A captured value has changed. It is often only a counter, so we ask the function itself."""
    cause = f"A value that {problem.name} captures has changed since {journal.path} was begun"
    warnings.warn(f"{cause}. Its evaluations are used as long as a few of them still hold.", stacklevel=5)
    known = [(bits, answer) for bits, answer in journal.evaluated() if not isinstance(answer, str)]
    if not known or not isinstance(problem, Problem) or problem.noisy:
        return
    problem.check_width(*known[0])
    bits, rows = (np.array(part) for part in zip(*known, strict=True))
    feasible = np.flatnonzero((rows[:, -1] == 0) & np.isfinite(rows).all(axis=1))
    front = feasible[nondominated(rows[feasible, :-1], problem.maximize)]
    nearest_miss = np.flatnonzero(rows[:, -1])[rows[rows[:, -1] > 0, -1].argsort()[:1]]
    picked = list(dict.fromkeys([*spread(front, 3), *nearest_miss, *spread(range(len(rows)), 2)]))
    if problem.constraints and len(front):
        excesses = [problem.excesses(bits[front])] if problem.vectorized else map(problem.excesses, bits[front])
        if any((np.asarray(excess) > 0).any() for excess in excesses):
            raise ValueError(f"{cause}, and some of its front is no longer feasible. {_START_AGAIN} {_TRUST}")
    if problem.function and differs(problem, bits[picked], rows[picked]):
        raise ValueError(f"{cause}, and it now gives other values. {_START_AGAIN} {_TRUST}")
