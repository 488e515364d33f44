"""The kernel that a test file is named after: test_sums.py gets fincli/kernels/sums.py."""

import importlib
import importlib.util
import sysconfig
from pathlib import Path

import pytest

from fincli import kernels
from fincli.kernels.sources import FOLDER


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
    # By path, since the extension answers to the module's name.
    spec = importlib.util.spec_from_file_location(_name(request), FOLDER / f"{_name(request)}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(params=["compiled", "interpreted"])
def kernel(request):
    return request.getfixturevalue(request.param)
