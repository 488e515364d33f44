"""Lines that each hold a JSON message, perhaps after other text: where the wanted values lie.

Paths are spelt into a tree of states, a step for each byte, in which 0 is the state of all that
is unwanted. A line is plain if its JSON is valid, in ASCII with no escapes, and has what each
path expects. Of other lines nothing is to be believed.
"""

import cython

from fincli.kernels.types import Bytes, Int, OutBytes, OutRows, Rows

UNWANTED_STATE, MESSAGE_STATE = range(2)
# The steps into an object, into any item of a list, and into its first and later items.
INTO_MEMBER, INTO_EACH, INTO_NTH = range(3)
LAST_STEP, STEPS_OF_A_STATE = range(127, 129)  # all others are the bytes of keys
# What a path expects. Of anything only the first byte is kept, and of a list's item its owner.
EXPECTS_NOTHING, EXPECTS_ANYTHING, EXPECTS_ITEM, EXPECTS_TEXT, EXPECTS_FLAG = range(5)
# A state's fields. A value's row is the number of its owner: the message, or a list's item.
STATE_EXPECTS, STATE_OWNER, STATE_COUNT, STATE_BYTES, STATE_ROWS = range(5)
# Where its values are to be dealt out to.
STATE_CELL, STATE_TEXT, STATE_FIELDS = range(5, 8)
# A value's fields on the tape, whose first number tells where the last value lies.
VALUE_STATE, VALUE_ROW, VALUE_START, VALUE_LENGTH, VALUE_FIELDS = range(5)
# What is kept of each object or list that is open.
OPEN_STATE, OPEN_CLOSER, OPEN_ITEMS, OPEN_FIELDS = range(4)


@cython.cfunc
@cython.inline
@cython.nogil
def _json_byte(text: Bytes, at: Int) -> Int:
    return text[at] if 0 <= at < len(text) else ord("\n")


@cython.cfunc
@cython.inline
@cython.nogil
def _past_blanks(text: Bytes, at: Int) -> Int:
    byte: Int = _json_byte(text, at)
    while byte <= ord(" ") and byte in (ord(" "), ord("\t"), ord("\r")):
        at += 1
        byte = _json_byte(text, at)
    return at


@cython.cfunc
@cython.inline
@cython.nogil
def _past_digits(text: Bytes, at: Int) -> Int:
    """Here and below, -1 stands for what is not plain."""
    end: Int = at
    while ord("0") <= _json_byte(text, end) <= ord("9"):
        end += 1
    return end if end > at else -1


@cython.cfunc
@cython.inline
@cython.nogil
def _past_number(text: Bytes, at: Int) -> Int:
    at += _json_byte(text, at) == ord("-")
    at = at + 1 if _json_byte(text, at) == ord("0") else _past_digits(text, at)
    if _json_byte(text, at) == ord("."):
        at = _past_digits(text, at + 1)
    if _json_byte(text, at) | 32 == ord("e"):
        sign: Int = _json_byte(text, at + 1)
        at = _past_digits(text, at + 1 + (sign in (ord("+"), ord("-"))))
    return at


@cython.cfunc
@cython.inline
@cython.nogil
def _is_plain_in_string(byte: Int) -> Int:
    return ord(" ") <= byte <= ord("~") and byte != ord('"') and byte != ord("\\")


@cython.cfunc
@cython.inline
@cython.nogil
def _past_string(text: Bytes, at: Int) -> Int:
    at += 1
    while _is_plain_in_string(_json_byte(text, at)):
        at += 1
    return at + 1 if _json_byte(text, at) == ord('"') else -1


@cython.cfunc
@cython.inline
@cython.nogil
def _past_word(text: Bytes, at: Int) -> Int:
    letters: Int = 0
    for nth in range(4):
        letters = letters << 8 | _json_byte(text, at + nth)
    if letters == 0x66616C73:  # fals
        return at + 5 if _json_byte(text, at + 4) == ord("e") else -1
    return at + 4 if letters in (0x74727565, 0x6E756C6C) else -1  # true, null


@cython.cfunc
@cython.inline
@cython.nogil
def _start_of_json(text: Bytes, at: Int) -> Int:
    """The line's first brace, or bracket before a number and an object or list."""
    byte: Int = _json_byte(text, at)
    while byte != ord("{"):
        if not (ord(" ") <= byte <= ord("~") or byte == ord("\t")) or byte == ord("\\"):
            return -1
        if byte == ord("["):
            comma: Int = _past_digits(text, at + 1)
            if _json_byte(text, comma) == ord(","):
                byte = _json_byte(text, _past_blanks(text, comma + 1))
                if byte in (ord("["), ord("{")):
                    return at
        at += 1
        byte = _json_byte(text, at)
    return at


@cython.cfunc
@cython.inline
@cython.nogil
def _note_value(states: OutRows, tape: OutRows, state: Int, start: Int, end: Int) -> Int:
    """Whether it is the state's first in its owner."""
    fields: Int = state * STATE_FIELDS
    rows: Int = states[states[fields + STATE_OWNER] * STATE_FIELDS + STATE_COUNT]
    is_first: Int = rows > states[fields + STATE_ROWS]
    to: Int = tape[0] + VALUE_FIELDS
    tape[to + VALUE_STATE], tape[to + VALUE_ROW] = state, rows - 1
    tape[to + VALUE_START], tape[to + VALUE_LENGTH] = start, end - start
    tape[0] = to
    states[fields + STATE_ROWS] = rows
    states[fields + STATE_COUNT] += 1
    states[fields + STATE_BYTES] += end - start
    return is_first


@cython.cfunc
@cython.nogil
def _past_json(
    text: Bytes, at: Int, steps: Rows, states: OutRows, tape: OutRows, opened: OutRows
) -> Int:
    top: Int = -OPEN_FIELDS
    state: Int = MESSAGE_STATE
    while True:
        byte: Int = _json_byte(text, at)
        expects: Int = states[state * STATE_FIELDS + STATE_EXPECTS]
        is_opener: Int = byte in (ord("{"), ord("["))
        is_quoted: Int = byte == ord('"')
        end: Int = at + 1
        if is_quoted:
            end = _past_string(text, at)
        elif not is_opener:
            end = _past_word(text, at) if byte >= ord("a") else _past_number(text, at)
        if end < 0 or tape[0] + 2 * VALUE_FIELDS > len(tape):
            return -1
        if expects == EXPECTS_ITEM:
            _note_value(states, tape, state, at, at)
        elif expects == EXPECTS_ANYTHING:
            if not _note_value(states, tape, state, at, at + 1):
                return -1
        elif expects != EXPECTS_NOTHING:
            is_text: Int = byte <= ord("9") and end - at > 2 * is_quoted
            is_flag: Int = byte in (ord("t"), ord("f"))
            if not (is_text if expects == EXPECTS_TEXT else is_flag):
                return -1
            if not _note_value(states, tape, state, at + is_quoted, end - is_quoted):
                return -1
        at = _past_blanks(text, end)
        if is_opener:
            top += OPEN_FIELDS
            if top >= len(opened):
                return -1
            opened[top + OPEN_STATE], opened[top + OPEN_ITEMS] = state, 0
            opened[top + OPEN_CLOSER] = ord("]") if byte == ord("[") else ord("}")
        while _json_byte(text, at) == opened[top + OPEN_CLOSER]:
            top -= OPEN_FIELDS
            at = _past_blanks(text, at + 1)
            if top < 0:
                return at
        nth: Int = opened[top + OPEN_ITEMS]
        opened[top + OPEN_ITEMS] = nth + 1
        if nth:
            if _json_byte(text, at) != ord(","):
                return -1
            at = _past_blanks(text, at + 1)
        parent: Int = opened[top + OPEN_STATE] * STEPS_OF_A_STATE
        if opened[top + OPEN_CLOSER] == ord("]"):
            state = steps[parent + INTO_EACH]
            if state == UNWANTED_STATE and INTO_NTH + nth < ord(" "):
                state = steps[parent + INTO_NTH + nth]
            continue
        if _json_byte(text, at) != ord('"'):
            return -1
        state = steps[parent + INTO_MEMBER]
        at += 1
        while _is_plain_in_string(_json_byte(text, at)):
            state = steps[state * STEPS_OF_A_STATE + text[at]]
            at += 1
        if _json_byte(text, at) != ord('"'):
            return -1
        at = _past_blanks(text, at + 1)
        if _json_byte(text, at) != ord(":"):
            return -1
        at = _past_blanks(text, at + 1)


def find_json_values(
    text: Bytes,
    steps: Rows,
    states: OutRows,
    tape: OutRows,
    opened: OutRows,
    line_starts: OutRows,
    prefixes: OutRows,
) -> Int:
    """The number of lines. `prefixes` gets the length of what precedes plain JSON, or else -1."""
    at: Int = 0
    line: Int = 0
    with cython.nogil:
        while at < len(text):
            line_starts[line] = at
            states[MESSAGE_STATE * STATE_FIELDS + STATE_COUNT] = line + 1
            start: Int = _start_of_json(text, at)
            end: Int = _past_json(text, start, steps, states, tape, opened) if start >= 0 else -1
            prefixes[line] = start - at if end >= 0 else -1
            at = max(at, end)
            while _json_byte(text, at) != ord("\n"):
                if text[at] == ord("{"):  # two messages that have run together
                    prefixes[line] = -1
                at += 1
            at += 1
            line += 1
        line_starts[line] = at
    return line


def deal_values(text: Bytes, tape: Rows, states: OutRows, cells: OutRows, values: OutBytes) -> None:
    """Each state's values end to end, with their lengths by row in `cells`, which come as zeros.

    The cells of a list's items get their owners. A pass for each state would miss the cache.
    """
    with cython.nogil:
        for nth in range(1, tape[0] // VALUE_FIELDS + 1):
            at: Int = nth * VALUE_FIELDS
            fields: Int = tape[at + VALUE_STATE] * STATE_FIELDS
            if states[fields + STATE_EXPECTS] == EXPECTS_ITEM:
                cells[states[fields + STATE_CELL]] = tape[at + VALUE_ROW]
                states[fields + STATE_CELL] += 1
                continue
            start: Int = tape[at + VALUE_START]
            length: Int = tape[at + VALUE_LENGTH]
            to: Int = states[fields + STATE_TEXT]
            states[fields + STATE_TEXT] = to + length
            cells[states[fields + STATE_CELL] + tape[at + VALUE_ROW]] += length
            for byte in range(length):
                values[to + byte] = text[start + byte]


def offsets_of_lengths(lengths: Rows, offsets: OutRows, valid: OutBytes) -> None:
    """With a bit set in `valid` for each length that isn't 0."""
    with cython.nogil:
        offsets[0] = 0
        for row in range(len(lengths)):
            offsets[row + 1] = offsets[row] + lengths[row]
            valid[row >> 3] |= (lengths[row] > 0) << (row & 7)
