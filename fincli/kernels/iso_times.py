"""Strict ISO 8601 times, such as 2024-03-04T09:30:00.5-05:00, as nanoseconds since 1970."""

import cython

from fincli.kernels.types import ALL_BITS, Bytes, Int, OutInts, Word, Words


@cython.cfunc
@cython.inline
@cython.nogil
def _two_digits(text: Bytes, at: Word) -> Int:
    """Their value, or 10,000 if they are not digits."""
    tens: Int = text[at] - 48
    ones: Int = text[at + 1] - 48
    return 10 * tens + ones if 0 <= tens <= 9 and 0 <= ones <= 9 else 10_000


@cython.cfunc
@cython.inline
@cython.nogil
def _days_since_1800(year: Int, month: Int, day: Int) -> Int:
    """From 1 for 1 January; 0 for no date of the years 1800 to 2161."""
    is_leap: Int = year % 4 == 0 and (year % 100 != 0 or year == 2000)
    longest: Int = 28 + is_leap if month == 2 else 30 + (month + month // 8) % 2
    if not (1800 <= year <= 2161 and 1 <= month <= 12 and 1 <= day <= longest):
        return 0
    years: Int = year - (month < 3)  # counted from March, so that a leap day comes last
    leap_days: Int = years // 4 - years // 100 + years // 400
    return 365 * years + leap_days + (153 * ((month + 9) % 12) + 2) // 5 + day - 657_377


@cython.cfunc
@cython.inline
@cython.nogil
def _zone_minutes(text: Bytes, at: Word, length: Word) -> Int:
    """Of Z, +hh, +hhmm or +hh:mm, or with a minus; above 10,000 for anything else."""
    if length == 1 and text[at] == ord("Z"):
        return 0
    if length != 3 and length != 5 and (length != 6 or text[at + 3] != ord(":")):
        return 10_001
    minutes: Int = _two_digits(text, at + length - 2) if length > 3 else 0
    total: Int = 60 * _two_digits(text, at + 1) + minutes
    if minutes > 59 or total > 1_080:
        return 10_001
    return total if text[at] == ord("+") else -total if text[at] == ord("-") else 10_001


@cython.cfunc
@cython.inline
@cython.nogil
def _minutes_since_1800(text: Bytes, at: Word) -> Int:
    """Of YYYY-MM-DDTHH:MM, with 1 January as day 1; 0 for anything else."""
    year: Int = 100 * _two_digits(text, at) + _two_digits(text, at + 2)
    days: Int = _days_since_1800(year, _two_digits(text, at + 5), _two_digits(text, at + 8))
    hour: Int = _two_digits(text, at + 11)
    minute: Int = _two_digits(text, at + 14)
    if text[at + 4] != ord("-") or text[at + 7] != ord("-") or text[at + 13] != ord(":"):
        return 0
    if text[at + 10] != ord("T") and text[at + 10] != ord(" "):
        return 0
    return 1_440 * days + 60 * hour + minute if days and hour < 24 and minute < 60 else 0


@cython.cfunc
@cython.inline
@cython.nogil
def _eight_bytes(words: Words, at: Word) -> Word:
    shift: Word = 8 * (at & 7)
    return (words[at >> 3] >> shift) | ((words[(at >> 3) + 1] << 1 << (63 - shift)) & ALL_BITS)


def parse_iso(
    views: Words, buffer: Word, text: Bytes, words: Words, zoned: Int, times: OutInts
) -> Int:
    """Read the texts whose Arrow `views` point into their `buffer`, given as `text` and `words`.

    Gives the rows done: all, or those before one in another buffer or one that is not such a
    time, with a zone if `zoned` and else without. An empty text gives 0.
    """
    done: Int = len(times)
    minutes: Int = 0
    date: Word = 0  # with `clock`, the 16 bytes that gave `minutes`; ticks share their minute
    clock: Word = 0
    with cython.nogil:
        for row in range(len(times)):
            length: Word = views[2 * row] & 0x7FFFFFFF
            if not length:
                continue
            at: Word = views[2 * row + 1] >> 32
            if length < 19 or views[2 * row + 1] - (at << 32) != buffer:
                done = row
                break
            room: Word = len(words)
            if (at >> 3) + 2 >= room:
                date, clock, minutes = 0, 0, _minutes_since_1800(text, at)
            elif (
                date != _eight_bytes(words, at) or clock != _eight_bytes(words, at + 8) or not date
            ):
                date, clock = _eight_bytes(words, at), _eight_bytes(words, at + 8)
                minutes = _minutes_since_1800(text, at)
            ns: Int = _two_digits(text, at + 17)
            if not minutes or ns > 59 or text[at + 16] != ord(":"):
                done = row
                break
            end: Word = at + length
            at += 19
            last: Word = at + 9  # where a ninth decimal would be
            if at + 1 < end and text[at] == ord(".") and 48 <= text[at + 1] <= 57:
                at += 1
                while at < min(end, last + 1) and 48 <= text[at] <= 57:
                    ns, at = 10 * ns + text[at] - 48, at + 1
                last += 1
            for _ in range(at, last):
                ns *= 10
            offset: Int = _zone_minutes(text, at, end - at) if at < end else 0
            if offset > 10_000 or (at < end) != zoned:
                done = row
                break
            times[row] = (minutes - 62_092 * 1_440 - offset) * 60 * 1_000_000_000 + ns
    return done
