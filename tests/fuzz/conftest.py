import os
import random

import pytest


@pytest.fixture
def generators(request):
    """`count` seeded generators, or more in step with FINCLI_EXAMPLES."""

    def make(count):
        for number in range(count * int(os.environ.get("FINCLI_EXAMPLES", "40")) // 40):
            yield random.Random(f"{request.node.name} {number}")

    return make
