"""Compiled kernels on random arrays: they end, or raise, and write only within their outputs.

Those that follow links which they made themselves are left out: a random link may be a loop.
"""

import ast
import importlib
import math
from array import array
from contextlib import suppress

import pytest

from fincli import kernels
from fincli.kernels.sources import kernel_files
from fincli.kernels.types import side_by_side

FOLLOW_LINKS = {
    *("best_of_venues", "slide_windows", "seek", "find_repeats", "follow_spans"),
    *("replay_levels", "replay_orders", "move_orders"),
    *("mark_bursts", "mark_baits", "pair_opposites"),
}
KERNELS = {
    node.name: (path.stem, [ast.unparse(argument.annotation) for argument in node.args.args])
    for path in kernel_files()
    for node in ast.parse(path.read_text("utf-8")).body
    if isinstance(node, ast.FunctionDef)
    and not node.name.startswith("_")
    and "cfunc" not in ast.unparse(node.decorator_list)
}
FORMS = {"Bytes": "B", "Rows": "i", "Ints": "q", "Words": "Q", "Floats": "d"}
FORMS |= {"Columns": "Q", "Records": "d", "Int": "q", "Word": "Q", "float": "d"}
EXTREMES = {
    "B": [48, 128, 255],
    "i": [-1, -2, 99, 2**31 - 1, -(2**31)],
    "q": [-1, -2, 99, 2**31, 2**62, 2**63 - 1, -(2**63)],
    "Q": [19, 99, 2**32, 2**63, 2**64 - 1],
    "d": [-1, 0.1, 1e308, 5e-324, float("nan"), float("inf")],
}
FENCE = [7] * 4


def arguments(rng, types):
    """The arguments, and the arrays in whose middles they lie."""
    rows, wildness, given, wholes = rng.randrange(9), rng.choice([0, 0.02, 0.3]), [], []
    for name in types:
        form = FORMS[name.removeprefix("Out")]
        length = rng.choice([rows, rows, rows, 2 * rows, 16 * rows, 256, rng.randrange(9)])
        length += name == "OutRecords" and not length  # Python has no view of 0 records
        wild = (rng.random() < wildness for _ in range(length + 1))
        one, *values = (rng.choice(EXTREMES[form] if is_wild else range(4)) for is_wild in wild)
        wholes.append(array(form, [*FENCE, *values, *FENCE]))
        inner = memoryview(wholes[-1])[4:-4]
        if name == "Columns":
            inner = side_by_side([inner] * rng.randrange(4))
        elif name == "OutRecords":
            width = math.gcd(length, 16)
            inner = inner.cast("B").cast(form, (length // width, width))
        given.append(inner if name.endswith("s") else one)
    return given, wholes


@pytest.mark.skipif(bool(kernels.WHY_INTERPRETED), reason="Python checks its own bounds")
@pytest.mark.parametrize("name", sorted(KERNELS.keys() - FOLLOW_LINKS))
def test_a_kernel_stays_within_its_arrays(generators, name):
    module, types = KERNELS[name]
    kernel = getattr(importlib.import_module(f"fincli.kernels.{module}"), name)
    for rng in generators(20):
        given, wholes = arguments(rng, types)
        with suppress(IndexError, ZeroDivisionError):
            kernel(*given)
        assert all(list(whole[:4]) == list(whole[-4:]) == FENCE for whole in wholes)
