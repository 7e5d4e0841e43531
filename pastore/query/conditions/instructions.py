"""A program as kernels see it.

It is a row of instructions, and some *pools*, each of which has a bit for every entry of a block. An
instruction takes all the entries out of one pool, and tests one thing about them. It puts those that pass in
one pool, and those that fail in another. All entries begin in START, and end in KEPT or DROPPED.
"""

from __future__ import annotations

from pastore.native.jit import inlined
from pastore.native.pointers import from_address
from pastore.native.types import Struct, size_of

KEPT = 0
DROPPED = 1
START = 2

# Where an instruction starts from.
REFERENCES = 0
SOURCES = 1
TARGETS = 2

# How it tests a value.
IN_RANGE = 0
"""It lies from `low` to `high`."""
IN_TWO_RANGES = 1
"""It lies from `low` to `high`, or from `other_low` to `other_high`."""
IN_WORD = 2
"""It lies from `low` to `high`, and bit `value - low` of `table` itself is set."""
IN_TABLE = 3
"""It lies from `low` to `high`, and bit `value - low` of the words at `table` is set."""
IN_MANY_RANGES = 4
"""It lies in one of `size` ranges. The words at `table` are all their lows, and then all their highs."""
IN_SET = 5
"""It is in the set of vertices at `table`."""
IN_TEXT_STEPS = 6
"""An odd number of `size` strings are at most it. Each lies between two of the addresses at `table`."""


class Instruction(Struct):
    origin: int
    ids: int
    """The address of the bit fields that turn the origin into an edge id, or 0."""
    fields: int
    """The address of the bit fields that then give the value, or 0. For strings they are the offsets."""
    limit: int
    """Unless this is 0, a field that is not below it is damage."""
    text: int
    """The offset in the space of the text of plain strings."""
    test: int
    low: int
    high: int
    other_low: int
    other_high: int
    table: int
    size: int
    pool: int
    if_passed: int
    if_failed: int


class ProgramRecord(Struct):
    space: int
    num_edges: int
    instructions: int
    count: int
    pools: int
    constant: int
    """With no instructions, whether every entry is kept."""
    reads_references: int


program_at = from_address(ProgramRecord)
_instruction_at = from_address(Instruction)
_INSTRUCTION_BYTES = size_of(Instruction)


@inlined
def instruction_of(program: ProgramRecord, number: int) -> Instruction:
    return _instruction_at(program.instructions + number * _INSTRUCTION_BYTES)
