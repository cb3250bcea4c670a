"""Moves, and the memory of what they did.

A move flips one bit, flips a whole group, or gives a group a setting that proved good. Its effect is remembered
under a hash of the bits that it depends on. Where the graph is right, the memory is exact; elsewhere it holds the
latest effect seen, and `error` says how far to trust it.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels import WORD, Array, Records, helper, inlined, part, signed, zeros
from ..._kernels.bitstrings import ONE, ZERO, copy, equal, get_bit, list_differences
from ..._kernels.randomness import scramble
from .constants import ERROR_RATE, LIST, ROUNDING
from .graph import Graph
from .lanes import Lane, is_finite
from .pairs import Pairs, knows, observe, predict


class _Status:
    n_patterns: int
    added: int  # patterns, including those that have made way
    remembers: bool
    repaired: bool  # whether a repair has ever changed a move
    dense: bool  # whether the graph has given up


class Memory(NamedTuple):
    status: Records[_Status] = zeros(_Status)
    codes: Array = zeros(WORD, "bit", 2)  # random words to hash each bit's value with
    tags: Array = zeros(WORD, "slot")
    effects: Array = zeros(float, "effect", "value")  # for each slot, and then the pairwise model's answer
    error: Array = zeros(float, "objective")  # the running mean of how wrong the memory was
    pattern_groups: Array = zeros(np.uint32, "pattern", LIST)  # lists of bits, as in the graph
    pattern_settings: Array = zeros(int, "pattern")  # one bit for each of those
    pattern_codes: Array = zeros(WORD, "pattern")
    pairs: Pairs = part(Pairs)


@inlined
def move_count(graph: Graph, memory: Memory) -> int:
    return len(graph.contexts) + graph.status[0].n_groups + memory.status[0].n_patterns


@inlined
def bit_key(graph: Graph, memory: Memory, string: Array, bit: int) -> np.uint64:
    context = graph.contexts[bit]
    key = memory.codes[bit, 0] >> ONE
    for other in context[1 : context[0] + 1]:
        key += memory.codes[other, np.uint64(get_bit(string, other))]
    return scramble(key)


@helper
def refresh_keys(graph: Graph, memory: Memory, lane: Lane) -> None:
    for bit in range(len(lane.keys)):
        lane.keys[bit] = bit_key(graph, memory, lane.current, bit)


@inlined
def flips_for_setting(lane: Lane, group: Array, setting: int) -> None:
    count = 0
    for index in range(group[0]):
        lane.flips[np.uint64(count)] = group[index + 1]
        count += get_bit(lane.current, group[index + 1]) ^ (setting >> index & 1)
    lane.task.n_flips = count


@inlined
def setting_of(string: Array, group: Array) -> int:
    setting = 0
    for index in range(group[0]):
        setting |= get_bit(string, group[index + 1]) << index
    return setting


@inlined
def list_flips(graph: Graph, memory: Memory, lane: Lane, move: int) -> None:
    n_bits = len(lane.keys)
    n_groups = graph.status[0].n_groups
    if move < n_bits:
        lane.flips[0] = move
        lane.task.n_flips = 1
    elif move < n_bits + n_groups:
        group = graph.groups[move - n_bits]
        lane.task.n_flips = group[0]
        for index in range(group[0]):
            lane.flips[index] = group[index + 1]
    else:
        pattern = move - n_bits - n_groups
        flips_for_setting(lane, memory.pattern_groups[pattern], memory.pattern_settings[pattern])


@inlined
def _key_of_flips(lane: Lane) -> np.uint64:
    key = ZERO
    for index in range(lane.task.n_flips):
        key += lane.keys[lane.flips[index]]
    return key


@inlined
def _slot(memory: Memory, key: np.uint64) -> int:
    return signed(key & np.uint64(len(memory.tags) - 1))


@inlined
def recall(memory: Memory, lane: Lane) -> int:
    """The row of `effects` for the lane's flips, or -1 if they have not been tried in this context."""
    key = _key_of_flips(lane)
    status = memory.status[0]
    hit = memory.tags[_slot(memory, key)] == key
    # A repair makes a flip and its reverse differ, which the pairwise model cannot express.
    asks_pairs = lane.task.n_flips == 1 and (status.dense or not hit) and not status.repaired
    if asks_pairs and knows(memory.pairs, lane.flips[0]):
        predict(memory.pairs, lane.current, lane.flips[0], memory.effects[len(memory.tags)])
        return len(memory.tags)
    return _slot(memory, key) if hit else -1


@inlined
def estimate(memory: Memory, lane: Lane) -> bool:
    """Put the values that `proposed` should have in `expected`, by adding up its flips. False if one is unknown."""
    guess = memory.effects[len(memory.tags)]
    copy(lane.value, lane.expected)
    for index in range(list_differences(lane.current, lane.proposed, lane.flips)):
        if not knows(memory.pairs, lane.flips[index]):
            return False
        predict(memory.pairs, lane.current, lane.flips[index], guess)
        for objective in range(len(lane.weights)):
            lane.expected[objective] += guess[objective]
    return True


@helper
def remember(graph: Graph, memory: Memory, lane: Lane, string: Array, values: Array) -> bool:
    """Keep the effect of the lane's flips, and say whether the graph foretold it exactly."""
    status = memory.status[0]
    guess = memory.effects[len(memory.tags)]
    if not (status.remembers and is_finite(values) and is_finite(lane.value)):
        return False
    known = recall(memory, lane)
    foretold = 0 <= known < len(memory.tags) and not graph.status[0].dense
    if known >= 0:
        for objective in range(len(memory.error)):
            miss = abs(values[objective] - lane.value[objective] - memory.effects[known, objective])
            foretold &= miss <= ROUNDING * (abs(values[objective]) + abs(lane.value[objective]))
            memory.error[objective] += ERROR_RATE * (miss - memory.error[objective])
    _store(memory, _key_of_flips(lane), lane.value, values)
    status.dense = graph.status[0].dense
    if not equal(string, lane.proposed):
        status.repaired = True
        return False
    key = ZERO  # of the way back
    for index in range(lane.task.n_flips):
        key += bit_key(graph, memory, string, lane.flips[index])
    _store(memory, key, values, lane.value)
    if lane.task.n_flips == 1 and len(memory.pairs.known):
        if known != len(memory.tags):
            predict(memory.pairs, lane.current, lane.flips[0], guess)
        observe(memory.pairs, lane.current, lane.flips[0], lane.value, values, guess)
    return foretold


@inlined
def _store(memory: Memory, key: np.uint64, before: Array, after: Array) -> None:
    slot = _slot(memory, key)
    memory.tags[slot] = key
    for column in range(len(before)):
        memory.effects[slot, column] = after[column] - before[column]


@helper
def add_pattern(memory: Memory, group: Array, setting: int) -> None:
    """Keep a good setting of a group as a move. Once there are too many, the oldest makes way."""
    status = memory.status[0]
    code = ZERO
    for index in range(group[0]):
        code += memory.codes[group[index + 1], setting >> index & 1]
    for pattern in range(status.n_patterns):
        if memory.pattern_codes[pattern] == code:
            return
    pattern = status.added % len(memory.pattern_codes)
    status.added += 1
    status.n_patterns = min(status.added, len(memory.pattern_codes))
    memory.pattern_codes[pattern] = code
    memory.pattern_settings[pattern] = setting
    for index in range(group[0] + 1):
        memory.pattern_groups[pattern, index] = group[index]
