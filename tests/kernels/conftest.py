"""The kernel that a test file is named after: test_sums.py gets fincli/kernels/sums.py."""

import importlib
import sys
import sysconfig
from pathlib import Path
from unittest.mock import patch

import pytest

from fincli import kernels
from fincli.kernels.sources import C_TYPES, kernel_files


def _name(request):
    return request.path.stem.removeprefix("test_")


@pytest.fixture
def compiled(request):
    if why := kernels.WHY_INTERPRETED:
        if not Path(sysconfig.get_path("include"), "Python.h").exists():
            pytest.skip("nothing compiles without Python's headers")
        pytest.fail(f"the kernels are interpreted, since {why}: run `pip install -e .`")
    return importlib.import_module(f"fincli.kernels.{_name(request)}")


@pytest.fixture
def interpreted(request):
    """Loaded from its file, and so are the kernels that it imports."""
    with patch.dict(sys.modules):
        for path in (C_TYPES, *kernel_files()):  # the extension answers to their names
            sys.modules.pop(f"fincli.kernels.{path.stem}", None)
        with patch.dict(vars(kernels)):
            return importlib.import_module(f"fincli.kernels.{_name(request)}")


@pytest.fixture(params=["compiled", "interpreted"])
def kernel(request):
    return request.getfixturevalue(request.param)
