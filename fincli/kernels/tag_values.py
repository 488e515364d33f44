"""FIX messages among other text: where the value of each wanted tag lies.

A value is a span: a start and a length, or zeros. Fields are parted by byte 1, a bar
or ^A, whichever follows a message's first.
"""

import cython

from fincli.kernels.types import Bytes, Int, OutBytes, OutInts, OutRows, Rows

# What a tag is. Up to OF_SIDE it belongs to the message, and from there to one side of a trade.
PLAIN_TAG, DATA_TAG, OF_SIDE, OF_FEES = range(4)
# A message's first spans. Unwanted values are written to the spare one.
SPARE_SPAN, MESSAGE_SPAN, FEES_SPAN, FIRST_TAG_SPAN = range(4)
# What a walk counts. It ends inside a message if more text could make that one whole.
KEPT_MESSAGES, OTHER_MESSAGES, CUT_MESSAGES, FIRST_CUT, ENDS_INSIDE, SECOND_OWN_SIDES = range(6)
# What it learns of one message. The rest of a wrapper or a broken message has a checksum to come.
WALKED_TO, BEST_SIDE, OWES_CHECKSUM, WALK_FIELDS = range(6, 10)
IS_CUT, IS_OTHER, IS_WRAPPER, IS_OF_ORDERS, IS_CAPTURE = range(5)


@cython.cfunc
@cython.inline
@cython.nogil
def _byte_at(text: Bytes, at: Int) -> Int:
    return text[at] if 0 <= at < len(text) else -1


@cython.cfunc
@cython.inline
@cython.nogil
def _is_digit(byte: Int) -> Int:
    return ord("0") <= byte <= ord("9")


@cython.cfunc
@cython.inline
@cython.nogil
def _delimiter_width(text: Bytes, at: Int) -> Int:
    byte: Int = _byte_at(text, at)
    if byte == ord("^"):
        return 2 if _byte_at(text, at + 1) == ord("A") else 0
    return byte == 1 or byte == ord("|")


@cython.cfunc
@cython.inline
@cython.nogil
def _past_begin_string(text: Bytes, at: Int) -> Int:
    """Where 8=FIX.4.4 or 8=FIXT.1.1 ends, if it starts here; else 0."""
    if _byte_at(text, at) != ord("8") or at + 9 > len(text) or text[at + 1] != ord("="):
        return 0
    if text[at + 2] != ord("F") or text[at + 3] != ord("I") or text[at + 4] != ord("X"):
        return 0
    dot: Int = at + 5 + (text[at + 5] == ord("T"))
    if text[dot] != ord(".") or text[dot + 2] != ord("."):
        return 0
    return dot + 4 if _is_digit(text[dot + 1]) and _is_digit(_byte_at(text, dot + 3)) else 0


@cython.cfunc
@cython.inline
@cython.nogil
def _is_checksum(text: Bytes, at: Int) -> Int:
    """Whether 10= and three digits start here."""
    if at + 6 > len(text) or text[at] != ord("1") or text[at + 1] != ord("0"):
        return 0
    if text[at + 2] != ord("=") or _is_digit(_byte_at(text, at + 6)):
        return 0
    return _is_digit(text[at + 3]) and _is_digit(text[at + 4]) and _is_digit(text[at + 5])


@cython.cfunc
@cython.inline
@cython.nogil
def _whole_number(text: Bytes, start: Int, end: Int) -> Int:
    """-1 for anything but one to nine digits."""
    number: Int = 0
    if not 0 < end - start < 10:
        return -1
    for at in range(start, end):
        if not _is_digit(text[at]):
            return -1
        number = 10 * number + text[at] - ord("0")
    return number


@cython.cfunc
@cython.inline
@cython.nogil
def _past_data(text: Bytes, start: Int, length: Int, mark: Int) -> Int:
    """Where so many bytes end. ^A stands for one."""
    if mark != ord("^"):
        return start + length
    at: Int = start
    while length > 0 and at < len(text):
        at += 2 if _delimiter_width(text, at) == 2 else 1
        length -= 1
    return at


@cython.cfunc
@cython.inline
@cython.nogil
def _holds_a_message(text: Bytes, start: Int, end: Int) -> Int:
    while start < end and not _past_begin_string(text, start):
        start += 1
    return start < end


@cython.cfunc
@cython.inline
@cython.nogil
def _kind_of_message(text: Bytes, start: Int, end: Int) -> Int:
    first: Int = _byte_at(text, start)
    if end - start == 2:
        return IS_CAPTURE if first == ord("A") and text[start + 1] == ord("E") else IS_OTHER
    if end - start != 1:
        return IS_OTHER
    if ord("8") <= first <= ord("9") or first == ord("D") or ord("F") <= first <= ord("G"):
        return IS_OF_ORDERS
    return IS_WRAPPER if first == ord("n") else IS_OTHER


@cython.cfunc
@cython.inline
@cython.nogil
def _claim_to_side(text: Bytes, tag: Int, start: Int, end: Int) -> Int:
    """How strongly a field says that its side of a trade is that of the log's owner."""
    is_none: Int = end - start == 4 and text[start] == ord("N") and text[start + 1] == ord("O")
    if end == start or is_none:
        return 0
    return 4 if tag == 11 else 2 if tag == 37 else tag == 1


@cython.cfunc
@cython.inline
@cython.nogil
def _walk_message(
    text: Bytes, begin: Int, kinds: Bytes, places: Rows, side: Int, spans: OutRows,
    walk: OutInts,
) -> Int:  # fmt: skip
    """Fill its `spans`, with the fields of that `side` alone, and say what the message is."""
    size: Int = len(text)
    at: Int = _past_begin_string(text, begin)
    mark: Int = _byte_at(text, at)
    width: Int = _delimiter_width(text, at)
    kind: Int = IS_OTHER
    body: Int = 0
    body_length: Int = -1
    needs_length: Int = 0  # to show that the message is one, and not the parts of two
    in_text: Int = 0
    sides: Int = 0
    claim: Int = 0
    best_claim: Int = 0
    own_sides: Int = 0
    span: Int = SPARE_SPAN
    start: Int = at
    end: Int = at
    walk[WALKED_TO], walk[BEST_SIDE] = at, 1
    at += width
    while width and at < size:
        field: Int = at
        tag: Int = 0
        while at < size and _is_digit(text[at]) and at - field < 9:
            tag = 10 * tag + text[at] - ord("0")
            at += 1
        if not needs_length:
            walk[WALKED_TO] = field
        has_tag: Int = at > field and _byte_at(text, at) == ord("=")
        if has_tag and tag == 10:
            if not _is_checksum(text, field):
                return IS_CUT
            if needs_length and _past_data(text, body, body_length, mark) != field:
                return IS_CUT
            walk[WALKED_TO] = field + 6
            return IS_OTHER if kind == IS_WRAPPER else kind
        if not has_tag and not in_text:
            return IS_CUT
        if not has_tag and at > field and _byte_at(text, at) == mark:  # or a tag without its value
            needs_length = 1
        tag_kind: Int = kinds[tag] if has_tag and tag < len(kinds) else PLAIN_TAG
        data_end: Int = -1
        if has_tag:
            in_text = tag == 58 or tag_kind == DATA_TAG
            length: Int = _whole_number(text, start, end) if tag_kind == DATA_TAG else -1
            at += 1
            start = at
            data_end = _past_data(text, start, length, mark) if length >= 0 else -1
        if data_end >= size:
            walk[ENDS_INSIDE] = 1
        if data_end >= 0 and _byte_at(text, data_end) == mark:
            at, in_text = data_end, 0
            if _holds_a_message(text, start, data_end):
                if kind == IS_WRAPPER and tag == 213:
                    return IS_WRAPPER
                needs_length = 1
        else:  # also data whose length is wrong, as it is where a password was masked
            while at < size:
                byte: Int = text[at]
                if byte == mark and (width == 1 or _byte_at(text, at + 1) == ord("A")):
                    break
                if byte == ord("\n") and not in_text:
                    needs_length = 1
                    if at - body > width * body_length:
                        return IS_CUT
                at += 1
            if at < size and text[at - 2] == ord("."):  # as where the next message begins
                for first in range(max(field, at - 10), at - 8):
                    if _past_begin_string(text, first) == at:
                        is_wrapped: Int = kind == IS_WRAPPER and tag == 213 and has_tag
                        return IS_WRAPPER if is_wrapped else IS_CUT
        end = at
        at += width
        if not has_tag:  # a delimiter in free text, which goes on
            spans[span + 1] = end - spans[span]
            continue
        if tag == 9 and not body:
            body, body_length = at, _whole_number(text, start, end)
        elif tag == 35:
            kind = _kind_of_message(text, start, end)
        span = 2 * (places[tag] if tag < len(places) else SPARE_SPAN)
        if kind == IS_CAPTURE and tag_kind >= OF_SIDE:
            if tag == 54:
                sides, claim = sides + 1, 0
            claim += _claim_to_side(text, tag, start, end)
            if tag == 11 and sides and claim >= 4:
                own_sides += 1
                walk[SECOND_OWN_SIDES] += own_sides == 2
            if sides and claim > best_claim:
                best_claim, walk[BEST_SIDE] = claim, sides
            if sides and sides != side:
                continue
        if tag_kind == OF_FEES:
            fees: Int = 2 * FEES_SPAN
            if not spans[fees]:
                spans[fees] = field
            spans[fees + 1] = end - spans[fees]
        if spans[span]:  # of a tag that repeats, the first counts
            span = SPARE_SPAN
        spans[span], spans[span + 1] = start, end - start
    if at >= size:
        walk[ENDS_INSIDE] = 1
    return IS_CUT


@cython.cfunc
@cython.inline
@cython.nogil
def _count_cut(walk: OutInts, at: Int) -> Int:
    if not walk[CUT_MESSAGES]:
        walk[FIRST_CUT] = at
    walk[CUT_MESSAGES] += 1
    return walk[CUT_MESSAGES]


def find_values(
    text: Bytes, kinds: Bytes, places: Rows, spans: OutRows, starts: OutRows, offsets: OutRows,
    walk: OutInts,
) -> Int:  # fmt: skip
    """Add a row for each message about orders or trades. Gives how much of the text had room.

    `kinds` and `places` say what each tag is and which span it has. `spans` is scratch for one
    message. `starts` and `offsets` have a column of equal length for each span: where its values
    lie in the text, and Arrow's offsets for them.
    """
    width: Int = len(spans) // 2
    height: Int = len(offsets) // width
    at: Int = 0
    with cython.nogil:
        for place in range(width):
            offsets[place * height] = 0
        while at < len(text):
            if not _past_begin_string(text, at):
                if _is_checksum(text, at) and _delimiter_width(text, at + 6):
                    before: Int = _byte_at(text, at - 1)
                    is_field: Int = before < 32 or before == ord("|")
                    if is_field or _delimiter_width(text, at - 2) == 2:
                        if not walk[OWES_CHECKSUM]:
                            _count_cut(walk, at)
                        walk[OWES_CHECKSUM] = 0
                at += 1
                continue
            row: Int = walk[KEPT_MESSAGES]
            if row + 1 >= height:
                break
            side: Int = 0
            kind: Int = IS_CUT
            walk[BEST_SIDE] = 1
            while side != walk[BEST_SIDE]:  # twice only where the owner's side is not the first
                side = walk[BEST_SIDE]
                for place in range(2 * width):
                    spans[place] = 0
                kind = _walk_message(text, at, kinds, places, side, spans, walk)
            if kind >= IS_OF_ORDERS:
                spans[2 * MESSAGE_SPAN] = at
                for place in range(MESSAGE_SPAN, width):
                    cell: Int = place * height + row
                    starts[cell] = spans[2 * place]
                    offsets[cell + 1] = offsets[cell] + spans[2 * place + 1]
                walk[KEPT_MESSAGES] += 1
            elif kind == IS_OTHER:
                walk[OTHER_MESSAGES] += 1
            elif kind == IS_CUT:
                _count_cut(walk, at)
            if kind in (IS_WRAPPER, IS_CUT):
                walk[OWES_CHECKSUM] = 2 if kind == IS_WRAPPER else 1
            elif walk[OWES_CHECKSUM]:  # only a wrapper's outlasts the next message
                walk[OWES_CHECKSUM] -= 1
            at = walk[WALKED_TO]
    return at


def copy_values(
    text: Bytes, starts: Rows, offsets: Rows, values: OutBytes, valid: OutBytes
) -> None:
    """One column's values end to end, with a bit set in `valid` for each that isn't empty."""
    with cython.nogil:
        for row in range(len(starts)):
            start: Int = starts[row]
            to: Int = offsets[row]
            length: Int = offsets[row + 1] - to
            for nth in range(length):
                values[to + nth] = text[start + nth]
            valid[row >> 3] |= (length > 0) << (row & 7)
