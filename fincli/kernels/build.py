"""The build hook: all kernels as one extension, which compiles faster than one for each."""

import compileall
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_SOURCES = runpy.run_path(str(Path(__file__).with_name("sources.py")))
_OUR_IMPORTS = re.compile(r"^(import cython|from fincli\.kernels\S* import (\([^)]*\)|.*))$", re.M)
_CONSTANTS = re.compile(r"^([A-Z_, ]+) = range\((?:(\d+), )?\d+\).*", re.M)
_DIRECTIVES = "# cython: language_level=3, boundscheck=True, wraparound=False, infer_types=True\n"
# Fused multiply-adds would make results differ between machines.
_FLAGS = ["/fp:strict"] if os.name == "nt" else ["-O3", "-g0", "-ffp-contract=off", "-fno-wrapv"]
if os.name != "nt":  # a helper that is called, not inlined, copies 208 bytes for each array
    _FLAGS.append("-fno-strict-aliasing")  # one buffer may be seen as floats and as integers
    _FLAGS.append("-fno-trapping-math")  # no result changes, and constants may leave their loops
    _FLAGS.append("-DCYTHON_INLINE=inline __attribute__((always_inline))")
_SETUP = f"""
from Cython.Build import cythonize
from setuptools import Extension, setup
extension = Extension("_compiled", ["_compiled.pyx"], extra_compile_args={_FLAGS!r})
setup(ext_modules=cythonize([extension]), script_args=["build_ext", "--inplace"])
"""
_EXTENSION = "_compiled" + sysconfig.get_config_var("EXT_SUFFIX")


def _has_headers() -> bool:
    return Path(sysconfig.get_path("include"), "Python.h").exists()


def _has_compiler() -> bool:
    command = os.environ.get("CC") or sysconfig.get_config_var("CC")
    return not command or shutil.which(shlex.split(command)[0]) is not None


def _as_enum(line: re.Match[str]) -> str:
    """`A, B = range(2)` as constants that C knows, and Python too."""
    names = enumerate(line[1].split(", "), int(line[2] or 0))
    return "cpdef enum:\n" + "".join(f"    {name} = {value}\n" for value, name in names)


def _joined_source() -> str:
    kernels = "\n".join(
        _OUR_IMPORTS.sub("", path.read_text("utf-8")) for path in _SOURCES["kernel_files"]()
    )
    kernels = _CONSTANTS.sub(_as_enum, kernels)
    names = re.findall(r"^def (\w+)", kernels, re.M)
    if twice := {name for name in names if names.count(name) > 1}:
        raise RuntimeError(f"kernels share one namespace, and these names repeat: {twice}")
    types = _SOURCES["C_TYPES"].read_text("utf-8")
    return f"{_DIRECTIVES}{types}\nDIGEST = {_SOURCES['digest']()}\n{kernels}"


def compile_into(folder: Path) -> str | None:
    """Leave the extension in `folder`, or say what stopped that."""
    if not _has_headers():
        return "Python's headers are missing"
    (folder / "_compiled.pyx").write_text(_joined_source(), "utf-8")
    environment = dict(os.environ)
    if not _has_compiler():
        zig = f"{shlex.quote(sys.executable)} -m ziglang cc"
        linking = "-undefined dynamic_lookup" if sys.platform == "darwin" else ""
        environment |= {"CC": zig, "LDSHARED": f"{zig} -shared {linking}"}
        environment |= dict.fromkeys(["ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"], str(folder))
    command = [sys.executable, "-c", _SETUP]
    ran = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return ran.stdout + ran.stderr if ran.returncode else None


class KernelHook(BuildHookInterface):  # type: ignore[type-arg]
    def dependencies(self) -> list[str]:
        return ["ziglang>=0.13"] if _has_headers() and not _has_compiler() else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="fincli-build-")
        built = Path(self._folder.name, _EXTENSION)
        if failure := compile_into(built.parent):
            self.app.display_warning(f"fincli's kernels will be interpreted: {failure}")
        elif version == "editable":
            in_place = _SOURCES["FOLDER"] / _EXTENSION
            in_place.unlink(missing_ok=True)  # a running process may have the old one mapped
            shutil.copy(built, in_place)
            # As pip does for a wheel. Where Python may write no bytecode, each run would compile.
            compileall.compile_dir(_SOURCES["FOLDER"].parent, quiet=1)
        else:
            build_data["force_include"][str(built)] = f"fincli/kernels/{_EXTENSION}"
            build_data.update(pure_python=False, infer_tag=True)
