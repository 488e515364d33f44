"""Which files are kernels. Both the build and a run use this, so it imports nothing of ours."""

import zlib
from pathlib import Path

FOLDER = Path(__file__).parent
C_TYPES = FOLDER / "types.pxi"
_OTHER_FILES = ("__init__", "build", "sources", "types")


def kernel_files() -> list[Path]:
    return sorted(path for path in FOLDER.glob("*.py") if path.stem not in _OTHER_FILES)


def digest() -> int:
    """Stored in the extension, so that one older than its sources is never run."""
    return zlib.crc32(b"".join(path.read_bytes() for path in [C_TYPES, *kernel_files()]))
