"""Learning a maximum spanning forest of mutual information from bit-packed columns.

Bits whose columns are equal or complementary form a *family*. No edge is heavier than those inside a family,
so Prim's algorithm only has to join the families, of which a converging neighbourhood has few.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._kernels import ONE, WORD, ZERO, Array, equal, helper, inlined, pack, popcount, signed, unsigned, zeros
from ..._kernels.randomness import below, shuffle

SHAPES = ("star", "chain", "any")
_CHAIN = SHAPES.index("chain")
# Information is an integer, so equal edges are exactly equal. Its low bits are free to carry an index,
# which lets one `max` find both the best edge and whose it is.
_INDEX = 2**17 - 1
_NAT = 2**26 * (_INDEX + 1)


class Rules(NamedTuple):
    prior: Array
    x_log_x: Array  # L(c) = c·log(c)
    splits: Array  # [c, k] is L(k) + L(c - k)
    all_ones: Array
    threshold: int
    random_ties: bool
    shape: int


def new_rules(prior: Array, threshold: float | None, ties: str, shape: str) -> Rules:
    counts = np.arange(len(prior))
    neighbors = len(prior) - 1
    x_log_x = np.rint(counts * np.log(np.maximum(counts, 1)) * 2**26).astype(np.int64) * (_INDEX + 1)
    # The margin keeps rounding in the table from turning independence into an edge.
    limit = -_NAT if threshold is None else int(threshold * neighbors * _NAT) + 8 * _INDEX
    splits = x_log_x + x_log_x[np.abs(counts[:, None] - counts)]
    return Rules(prior, x_log_x, splits, pack(np.ones(neighbors, bool)), limit, ties == "random", SHAPES.index(shape))


class Workspace(NamedTuple):
    order: Array = zeros(np.uint32, "bit")
    next_sibling: Array = zeros(np.uint32, "bit")
    lookup: Array = zeros(np.uint32, "bucket")  # a hash table from a pattern to its family, counted from 1
    patterns: Array = zeros(WORD, "word", "bit")  # each family's column, complemented if it starts with 1
    families: Array = zeros(int, 8, "bit")  # a row for each of the names below


_HEAD, _TAIL, _ONES, _ENTROPY, _BEST, _BOTH, _BUCKET, _JOINED = range(8)


@helper
def grow(columns: Array, ones: Array, rules: Rules, work: Workspace, rng: Array, edges: Array) -> int:
    """Learn one forest. Writes its edges, parents first, and returns their number."""
    neighbors = len(rules.x_log_x) - 1
    all_edges = rules.threshold < 0
    linked = 0
    for position in range(len(ones)):
        work.order[np.uint64(linked)] = position
        linked += all_edges | ((ones[position] > 0) & (ones[position] < neighbors))  # a constant bit shares nothing
    if rules.random_ties:
        shuffle(rng, work.order, linked)
    count = _find_families(columns, ones, rules, work, linked)

    families = work.families
    n_edges = 0
    pick = ZERO
    for step in range(count):  # Prim's algorithm. The families that have not joined stay in front.
        head = families[_HEAD, pick]
        tail = families[_TAIL, pick]
        best = families[_BEST, pick]
        families[_JOINED, step] = tail if rules.shape == _CHAIN else head
        if best > rules.threshold:
            _link(columns, ones, rules, families[_JOINED, _tie_break(rules, best & _INDEX)], head, edges[n_edges])
            n_edges += 1
        if head != tail and families[_ENTROPY, pick] > rules.threshold:
            n_edges = _link_siblings(columns, ones, rules, work.next_sibling, head, tail, rng, edges, n_edges)
        pick = _join(rules, work, pick, count - step - 1, _tie_break(rules, step))
    return n_edges


@inlined
def _tie_break(rules: Rules, step: int) -> int:
    """Makes the latest of equal parents win in a chain, and otherwise the first. It is its own inverse."""
    return step if rules.shape == _CHAIN else _INDEX - step


@inlined
def _find_families(columns: Array, ones: Array, rules: Rules, work: Workspace, linked: int) -> int:
    families = work.families
    patterns = work.patterns
    table = rules.x_log_x
    count = ZERO
    neighbors = len(table) - 1
    last_bucket = np.uint64(len(work.lookup) - 1)
    for position in work.order[:linked]:
        inverted = ZERO - (columns[0, position] & ONE)
        key = ZERO
        for word in range(len(patterns)):
            patterns[word, count] = columns[word, position] ^ (inverted & rules.all_ones[word])
            key = (key + patterns[word, count]) * np.uint64(0x9E3779B97F4A7C15)
        bucket = key >> np.uint64(40) & last_bucket
        while work.lookup[bucket] and not equal(patterns[:, np.uint64(work.lookup[bucket]) - ONE], patterns[:, count]):
            bucket = (bucket + ONE) & last_bucket
        if work.lookup[bucket]:
            family = np.uint64(work.lookup[bucket]) - ONE
            work.next_sibling[np.uint64(families[_TAIL, family])] = position
            families[_TAIL, family] = position
        else:
            held = neighbors - signed(ones[position]) if inverted else signed(ones[position])
            families[_HEAD, count] = families[_TAIL, count] = position
            families[_ONES, count] = held
            families[_BEST, count] = -2 * _NAT
            families[_BUCKET, count] = signed(bucket)
            families[_ENTROPY, count] = table[neighbors] - table[np.uint64(held)] - table[np.uint64(neighbors - held)]
            count += ONE
            work.lookup[bucket] = count
    for used in families[_BUCKET, : signed(count)]:
        work.lookup[np.uint64(used)] = 0
    return signed(count)


@inlined
def _join(rules: Rules, work: Workspace, joining: int, left: int, mark: int) -> Any:
    """Take a family out of the front, offer it as a parent to the `left` that remain, and return the next to join."""
    families = work.families
    neighbors = len(rules.x_log_x) - 1
    held = families[_ONES]
    shared = families[_BOTH]
    best = families[_BEST]
    entropy = families[_ENTROPY]
    ones = held[joining]
    for row in range(_BOTH):
        families[row, joining] = families[row, np.uint64(left)]
    for word in range(len(work.patterns)):
        patterns = work.patterns[word]
        pattern = patterns[joining]
        patterns[joining] = patterns[np.uint64(left)]
        for other in range(left):
            shared[other] = popcount(pattern & patterns[other]) + (shared[other] if word else 0)
    base = mark - rules.splits[unsigned(neighbors), unsigned(ones)]
    top = -4 * _NAT
    if_one = rules.splits[unsigned(ones)]
    if_zero = rules.splits[unsigned(neighbors - ones)]
    for other in range(left):
        both = shared[other]
        shared[other] = if_one[unsigned(both)] + if_zero[unsigned(held[other] - both)]
    for other in range(left):  # with no look-up in it, this loop goes four at a time
        # Ts·MI = L(Ts) + the sum of L over the pair's four counts - that over each bit's two
        information = base + entropy[other] + shared[other]
        best[other] += max(information - best[other], 0)  # a plain max would become a masked store, which is slow
        top = max(top, (best[other] | _INDEX) - other)
    return np.uint64(_INDEX - (top & _INDEX))


@inlined
def _link_siblings(
    columns: Array, ones: Array, rules: Rules, after: Array, head: int, tail: int, rng: Array, edges: Array, start: int
) -> int:
    child = head
    end = start
    while child != tail:
        parent = child if rules.shape == _CHAIN else head
        if rules.shape > _CHAIN:
            choice = start + below(rng, end - start + 1)
            parent = signed(edges[choice, 3]) if choice < end else head
        child = signed(after[np.uint64(child)])
        _link(columns, ones, rules, parent, child, edges[np.uint64(end)])
        end += 1
    return end


@inlined
def _link(columns: Array, ones: Array, rules: Rules, parent: int, child: int, edge: Array) -> None:
    above = np.uint64(parent)
    beneath = np.uint64(child)
    both = popcount(columns[0, above] & columns[0, beneath])
    for word in range(1, len(columns)):
        both += popcount(columns[word, above] & columns[word, beneath])
    given_one = signed(ones[above])
    if_zero = rules.prior[np.uint64(len(rules.prior) - 1 - given_one)]
    if_one = rules.prior[np.uint64(given_one)]
    # p(child = 1 | parent = v) = (the child's ones among those neighbours + r) / (neighbours with that v + 2r)
    edge[0] = if_zero[0] + if_zero[1] * (signed(ones[beneath]) - both)
    edge[1] = if_one[0] + if_one[1] * both
    edge[2] = parent
    edge[3] = child
