"""Small random changes to text, bytes and JSON."""

import copy
import re

# fmt: off
CELLS = [
    "", " ", "0", "-0", "-1", "1e308", "1e-320", "1e99", "-1e99", "1e400", "nan", "inf", "null",
    "9" * 19, "-" + "9" * 19, "9" * 40, "9" * 5_000, str(2**63), str(-(2**63)), str(2**63 - 1),
    str(2**31), "0." + "0" * 30 + "1", "1,5", "1.2.3", "(5)", "$", "²", "٣", "\uff11", "é", "ß", "İ",
    "\0", '"', '""', "'", "\\", "[", "[]", "[[]]", "[1,[2]]", "],[", "{}", "*", "^a$", "{0}", "%", "#",
    "true", "99-31+", "24:00:00", "23:59:60", "0000-00-00", "9999-12-31 23:59:59", "2024-02-30",
    "1677-09-21T00:12:43Z", "2262-04-12", "2024-03-10 02:30:00", "1709562600", "20240304",
]
MARKS = [*",;\t|\"'\n\r #:.-+/[]{}=eTZ09\0\x01\x0b\x85\u2028\ufeffé²٣", "\r\n", "\n\n", '","']
VALUES = [
    None, True, False, 0, -1, 1.5, 2**31, 2**63, -(2**63) - 1, 10**40, 1e308, float("nan"), "",
    "x", "1", "\ud800", [], [[]], [None], [1], ["1"], [["1"]], [[1, 2, 3]], [[None, None]],
    [[[1], [2]]], [["x", "y"]], [{}], {}, {"a": 1}, {"": {}},
]
# fmt: on
_PIECES = [r"[\w.]+", r"[^,;\t\n]+"]  # words, and cells


def of_text(rng, text, most=3):
    for _ in range(rng.randint(1, most)):
        at, lines = rng.randint(0, len(text)), text.splitlines(keepends=True) or [""]
        line = rng.randrange(len(lines))
        spans = [m.span() for m in re.finditer(rng.choice(_PIECES), text)]
        start, end = rng.choice(spans or [(0, 0)])
        match rng.randrange(10):
            case 0 | 1 | 2:
                text = text[:start] + rng.choice(CELLS) + text[end:]
            case 3:
                text = text[:start] + text[slice(*rng.choice(spans or [(0, 0)]))] + text[end:]
            case 4:
                text = text.replace(text[start:end] or "\n", rng.choice(CELLS[:16] + CELLS[17:]))
            case 5 | 6:
                text = text[:at] + rng.choice(MARKS) + text[at + rng.randrange(2) :]
            case 7:
                text = text[:at] + text[at + rng.choice([1, 2, 8, len(text)]) :]
            case 8:
                lines.insert(rng.randrange(len(lines)), lines[line])
                text = "".join(lines)
            case _:
                text = "".join(lines[:line] + lines[line + 1 :])
    return text


def of_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at, width = rng.randrange(len(data)), rng.choice([1, 1, 2, 4, 8])
        at -= at % width
        edge = rng.choice([0, 1, 2 ** (8 * width) - 1, 2 ** (8 * width - 1), 256**width // 2 - 1])
        data[at : at + width] = rng.choice([edge.to_bytes(width, "little"), rng.randbytes(width)])
    return bytes(data if rng.random() < 0.9 else data[: rng.randrange(len(data))])


def _places(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from _places(node[key])


def of_json(rng, document):
    document = copy.deepcopy(document)
    for _ in range(rng.randint(1, 2)):
        if places := list(_places(document)):
            (node, key), (other, other_key) = rng.choices(places, k=2)
            choices = [rng.choice(VALUES), rng.choice(VALUES), rng.choice(CELLS), other[other_key]]
            node[key] = copy.deepcopy(rng.choice(choices))
            if rng.random() < 0.15:
                del node[key]
    return document
