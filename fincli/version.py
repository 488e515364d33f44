"""Which fincli this is."""

import hashlib
from pathlib import Path

__version__ = "0.3.0"


def checksum() -> str:
    """Of the sources, since builds of one version may give different results."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    sources = (path for ending in ("py", "pxi") for path in package.rglob(f"*.{ending}"))
    for path in sorted(sources, key=Path.as_posix):
        if path.relative_to(package).as_posix() != "kernels/build.py":  # which no wheel has
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
