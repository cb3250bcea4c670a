"""Screening: breed many children of the front, score them with the surrogates, and pick the best."""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from ..._kernels import Array, pack, unpack
from ...core.archive import Archive
from ...problems.encoding import Encoding
from . import constants as c
from .acquisition import Acquisition, ConfidenceBound, Directions, ExpectedImprovement, Feasibility
from .modelling import Predictor, Window
from .planning import plan
from .space import Space
from .surrogate import rounded

NO_MOVE = -1  # made a start or a plan


@dataclass
class Candidates:
    """A row for each."""

    genes: Array
    moves: Array  # that made them
    generations: Array
    outlook: Array
    log_chances: Array  # of being feasible
    scores: Array

    def __len__(self) -> int:
        return len(self.genes)

    def joined(self, other: Self) -> Self:
        return type(self)(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))


class _Out(NamedTuple):
    genes: Array
    move: int


class Proposals(NamedTuple):
    strings: Array
    tickets: Array  # negative for a blind pick


class Screen:
    def __init__(
        self,
        encoding: Encoding,
        archive: Archive,
        constraints: dict[bytes, tuple[float, ...]],
        rng: np.random.Generator,
    ) -> None:
        self._encoding = encoding
        self._rng = rng
        self.space = Space(encoding, rng)
        self._model = Predictor(self.space, archive, constraints)
        self._starts = self.space.starts()
        self._seen = set[int]()
        self._sizes = set[int]()  # the numbers of ones that came back
        self._sizes_asked = set[int]()  # and that went out
        self._out: dict[int, _Out] = {}  # by ticket
        self._tried, self._entered = np.ones((2, len(self.space.moves)))
        self._tickets = 0
        self.has_front = False

    @property
    def count(self) -> int:
        """Of evaluations."""
        return self._model.count

    def learn(self, strings: Array, values: Array) -> None:
        for first in range(0, len(strings), c.WINDOW):
            part = slice(first, first + c.WINDOW)
            genes = self._encoding.to_genes(unpack(strings[part], self._encoding.n_bits))
            self._seen.update(self.space.keys(genes))
            self._sizes.update(self.space.sizes(genes))
            self._model.learn(strings[part], genes, values[part])

    def settle(self, tickets: Array, entered: Array) -> None:
        """These are no longer out. A move is drawn more often if its children have entered the front."""
        for ticket, has_entered in zip(tickets.tolist(), entered.tolist(), strict=True):
            genes, move = self._out.pop(ticket)
            self._sizes_asked.update(self.space.sizes(genes[None]))
            if move != NO_MOVE:
                self._tried[move] = c.MOVE_MEMORY * self._tried[move] + 1
                self._entered[move] = c.MOVE_MEMORY * self._entered[move] + has_entered

    def _aim(self) -> None:
        front = self._model.front()
        latest = self._model.latest()
        self.has_front = len(front) > 0
        if self.has_front:
            self._directions = Directions(front, latest, self._rng)

    def gains(self, points: Array) -> Array:
        """The share by which each of these new members of the front, in turn, raised the hypervolume."""
        reaches = self._directions.reach(self._model.scale.of(points))
        reached = np.maximum.accumulate(np.vstack([self._directions.reached, reaches]))
        self._aim()
        return np.diff(np.log(reached.sum(axis=1)))

    def propose(self, count: int, blind_share: float) -> Proposals:
        """Some new strings. Where the surrogate misleads, children that are picked blindly do better."""
        if self._starts and self.count < c.ENOUGH_STARTS:
            return self._hand_out(self._starts.pop(0)[None], [NO_MOVE])
        candidates = None
        self._model.rescale()
        if len(self._model.latest()):
            self._aim()
            window = self._model.window(self._rng)
            self._model.fit(window)
            acquisition = self._acquisition()
            candidates = self._breed(window, count, acquisition)
        if candidates is None:
            return self._hand_out(self.space.start(self._rng.random())[None], [NO_MOVE])

        firstborn = int((candidates.generations == 0).sum())
        blind = self._rng.permutation(firstborn)[: self._rng.binomial(count, blind_share)].tolist()
        picks = self._pick(candidates, blind, min(count, len(candidates)), acquisition)
        return self._hand_out(candidates.genes[picks], candidates.moves[picks].tolist(), n_blind=len(blind))

    def _acquisition(self) -> Acquisition:
        """Strings that are out count as found, if they are likely to be feasible."""
        if not self.has_front:
            return Feasibility()
        acquisition: Acquisition
        if self.space.is_small:
            front = self._model.front()
            margin = self._rng.choice(c.WIDE_MARGINS) if front.shape[1] <= 2 else c.MANY_MARGIN
            acquisition = ExpectedImprovement(front, self._model.latest(), margin, self._model.warp)
        else:
            acquisition = ConfidenceBound(self._directions, self._rng.choice(c.EXPLORATION) * self.space.exploration)
        if self._out:
            objectives, log_chances = self._model.predict(np.array([each.genes for each in self._out.values()]))
            acquisition.assume(acquisition.outlook(objectives)[log_chances > np.log(c.LIKELY_FEASIBLE)])
        return acquisition

    def _pick(self, candidates: Candidates, blind: list[int], count: int, acquisition: Acquisition) -> list[int]:
        picks = list(blind)
        scores = candidates.scores
        while len(picks) < count:
            scores[picks] = -np.inf
            at_once = min(1 + count // c.RESCORE_TIMES, count - len(picks))
            best = np.argsort(-scores, kind="stable")[:at_once]
            picks += best.tolist()
            if len(picks) < count:
                acquisition.assume(candidates.outlook[best])
                scores = acquisition.scores(candidates.outlook, candidates.log_chances)
        return picks

    def _breed(self, window: Window, count: int, acquisition: Acquisition) -> Candidates | None:
        """Children of the front, and then children of the best children."""
        is_held = len(self._sizes) == 1 and len(self._sizes_asked) >= c.SIZES_TRIED  # by a repair
        self.space.hold_size(min(self._sizes) if is_held else None)
        parents = window.genes[: window.n_front]
        if not window.n_front:
            parents = window.genes[np.argsort(window.values[:, -1], kind="stable")[: c.LEAST_VIOLATING]]
        mates = parents if len(parents) >= c.FEWEST_MATES else window.genes

        effort = self.space.effort()
        size = min(max(effort.brood, 2 * count), c.LARGEST_BROOD)
        shares = rounded(self.space.shares * (self._entered / self._tried + c.LEAST_MOVE_RATE))
        candidates = None
        bred = set[int]()
        for generation in range(effort.depth):
            counts = self._rng.multinomial(size, shares / shares.sum())
            first, second = (self._rng.random((2, size)) * [[len(parents)], [len(mates)]]).astype(int)
            children = self.space.children(parents[first], mates[second], counts)
            moves = np.arange(len(counts)).repeat(counts)
            if generation == 0 and (goals := self._model.goals()):
                plans = self.space.mend(plan(*goals, parents, self._rng, has_front=self.has_front))
                children = np.vstack([children, plans])
                moves = np.append(moves, [NO_MOVE] * len(plans))
            rows = dict(zip(self.space.keys(children), range(len(children)), strict=True))
            new = [row for key, row in rows.items() if key not in self._seen and key not in bred]
            if not new:
                break
            bred.update(rows)
            brood = self._score(children[new], moves[new], generation, acquisition)
            candidates = brood if candidates is None else candidates.joined(brood)
            n_elite = max(size * effort.elite // effort.brood, count if self.space.is_small else 1)
            parents = candidates.genes[np.argsort(-candidates.scores, kind="stable")[:n_elite]]
        return candidates

    def _score(self, genes: Array, moves: Array, generation: int, acquisition: Acquisition) -> Candidates:
        objectives, log_chances = self._model.predict(genes)
        outlook = acquisition.outlook(objectives)
        scores = acquisition.scores(outlook, log_chances)
        return Candidates(genes, moves, np.full(len(genes), generation), outlook, log_chances, scores)

    def _hand_out(self, genes: Array, moves: list[int], *, n_blind: int = 0) -> Proposals:
        tickets = self._tickets + 1 + np.arange(len(genes))
        tickets[:n_blind] *= -1
        self._tickets += len(genes)
        self._seen.update(self.space.keys(genes))
        self._out |= dict(zip(tickets.tolist(), map(_Out, genes, moves), strict=True))
        return Proposals(pack(self._encoding.to_bits(genes)), tickets)
