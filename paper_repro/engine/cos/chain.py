"""The two kernels that Python calls: one for a strip, and one that sorts a chain's rows into strips."""

from typing import Any

import numpy as np

from ..backends.plans import HASH_MULTIPLIER
from ..native.annotations import Bytes, Handle, Integers, ReadOnlyReals, Reference, Table
from ..native.calls import deferred, entry, notice_interrupts
from ..native.instructions import bits_of, stack
from ..native.jit import Reals, inline, macro, subroutine
from ..native.memory import as_table, load, reinterpret
from ..native.scratch import Scratch, take, take_table
from .contracts import Codes, Market, at, is_digital
from .doubts import Doubts
from .finish.greeks import Greeks as Greeks  # pickles of versions 0.1 and 0.2 look for it here
from .strip import Call, price_strip
from .task import Task
from .workspace import Tools

STRIPS_BETWEEN_INTERRUPTS = 64


@macro
def _doubles(given: Any) -> Reals:
    """Bytes, or an array that may be read-only, as the one type of array that the stages take."""
    return reinterpret(given, np.float64)


@inline
def _call(task: Reference, sampler: Any, packed: Bytes, steps: Bytes, doubts: Any, tools: Reference) -> Call:
    return Call(task, sampler, _doubles(packed), _doubles(steps), doubts, load(tools, Tools))


@entry
def run_strip(
    task: Reference,
    sampler: Handle[Any],
    packed: Bytes,
    steps: Bytes,
    doubts: Handle[Doubts],
    tools: Reference,
    given_as: int,
    strikes: ReadOnlyReals,
    T: float,
    underlying: float,
    rate: float,
    dividend: float,
    kind: int,
    out: Reals,
) -> int:
    """Only the strikes vary. Fills `out`, one result after another, and returns the terms that it took."""
    scalars, kinds = stack(3, np.float64), stack(1, np.int8)
    scalars[0], scalars[1], scalars[2], kinds[0] = underlying, rate, dividend, kind
    market = Market(_doubles(strikes), kinds, scalars[:1], scalars[1:2], scalars[2:], given_as)
    table = as_table(out, load(task, Task).request.results)
    return price_strip(_call(task, sampler, packed, steps, doubts, tools), T, market, table)


@inline
def _key(T: Reals, kinds: Codes, j: int) -> int:
    """Rows with one key share a series: those of one maturity, the digitals apart."""
    return 2 * bits_of(at(T, j)) + is_digital(at(kinds, j))


@subroutine
def _group(T: Reals, kinds: Codes, order: Integers, ends: Integers, scratch: Scratch) -> int:
    """Sort the rows by key, in linear time. Writes the rows and each group's end, and returns the groups' count."""
    labels, scratch = take(scratch, order.size, np.int64)
    keys, scratch = take(scratch, ends.size, np.int64)
    slots, scratch = take(scratch, 2 * ends.size, np.int64)  # a hash table of labels, never more than half full
    for slot in range(slots.size):
        slots[slot] = -1
    groups = label = 0
    for j in range(order.size):
        key = _key(T, kinds, j)
        if j == 0 or key != keys[label]:
            hashed = ((key ^ (key >> 32)) * HASH_MULTIPLIER >> 33) & (2**31 - 1)
            slot = (hashed * slots.size) >> 31  # scaled to the table, without a division
            while slots[slot] >= 0 and keys[slots[slot]] != key:
                slot = slot + 1 if slot + 1 < slots.size else 0
            if slots[slot] < 0:
                slots[slot], keys[groups], ends[groups] = groups, key, 0
                groups += 1
            label = slots[slot]
        labels[j] = label
        ends[label] += 1
    start = 0
    for label in range(groups):
        ends[label], start = start, start + ends[label]
    for j in range(order.size):
        order[ends[labels[j]]] = j
        ends[labels[j]] += 1
    return groups


@subroutine
def _gathered(column: Any, rows: Integers, kind: Any, scratch: Scratch) -> tuple[Any, Scratch]:
    part, scratch = take(scratch, rows.size if column.size > 1 else 1, kind)
    for j in range(part.size):
        part[j] = at(column, rows[j])
    return part, scratch


@subroutine
def _price_rows(call: Call, T: float, chain: Market, rows: Integers, out: Table, scratch: Scratch) -> int:
    strike, scratch = _gathered(chain.strike, rows, np.float64, scratch)
    kind, scratch = _gathered(chain.kind, rows, np.int8, scratch)
    underlying, scratch = _gathered(chain.underlying, rows, np.float64, scratch)
    rate, scratch = _gathered(chain.rate, rows, np.float64, scratch)
    dividend, scratch = _gathered(chain.dividend, rows, np.float64, scratch)
    results, scratch = take_table(scratch, len(out), rows.size)
    own = Call(call.task, call.sampler, call.parameters, call.steps, call.doubts, Tools(scratch, call.tools.plans))
    terms = price_strip(own, T, Market(strike, kind, underlying, rate, dividend, chain.given_as), results)
    for result in range(len(out)):
        source, target = results[result], out[result]
        for j in range(rows.size):
            target[np.uint64(rows[j])] = source[j]
    return terms


@deferred
def _by_maturity(call: Call, T: Reals, chain: Market, out: Table) -> int:
    runs, terms = 1, 0
    for j in range(1, chain.strike.size):
        runs += _key(T, chain.kind, j) != _key(T, chain.kind, j - 1)
    order, scratch = take(call.tools.scratch, chain.strike.size, np.int64)
    ends, scratch = take(scratch, runs, np.int64)
    for group in range(_group(T, chain.kind, order, ends, scratch)):
        rows = order[ends[group - 1] if group else 0 : ends[group]]
        terms += _price_rows(call, at(T, rows[0]), chain, rows, out, scratch)
        if (group + 1) % STRIPS_BETWEEN_INTERRUPTS == 0:
            notice_interrupts()
    return terms


@entry
def run_chain(
    task: Reference,
    sampler: Handle[Any],
    packed: Bytes,
    steps: Bytes,
    doubts: Handle[Doubts],
    tools: Reference,
    given_as: int,
    strikes: ReadOnlyReals,
    T: ReadOnlyReals,
    underlying: ReadOnlyReals,
    rate: ReadOnlyReals,
    dividend: ReadOnlyReals,
    kinds: Codes,
    out: Reals,
) -> int:
    """`run_strip`, where each column has an entry for each strike, or one for all."""
    call, table = _call(task, sampler, packed, steps, doubts, tools), as_table(out, load(task, Task).request.results)
    chain = Market(_doubles(strikes), kinds, _doubles(underlying), _doubles(rate), _doubles(dividend), given_as)
    digitals = 0
    for j in range(kinds.size):
        digitals += is_digital(kinds[j])
    if T.size == 1 and (digitals == 0 or digitals == kinds.size):
        return price_strip(call, T[0], chain, table)
    return _by_maturity(call, _doubles(T), chain, table)
