import random
import re

from fincli.read.vendors import OWN_NAMES, layouts
from fincli.read.vocabulary.roles import plain


def test_no_layout_fits_a_header_of_fincli_s_own_names():
    own = set(map(plain, OWN_NAMES))
    assert not [one.name for one in layouts() if one.header and own >= set(map(plain, one.header))]
    patterns = [re.compile(layout.header_row) for layout in layouts() if layout.header_row]
    rng = random.Random(1)
    for _ in range(2_000):
        header = ",".join(rng.sample(sorted(OWN_NAMES), rng.randint(1, len(OWN_NAMES))))
        assert not any(pattern.fullmatch(header) for pattern in patterns)
