"""Which code computes the figures."""

import platform
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

_OWN_PACKAGES = "pipeline", "assets", "quality", "prudens"
_LIBRARIES = "numpy", "scipy", "pandas", "numba", "statsmodels", "holidays", "pyarrow", "duckdb"
_TOOLS = "dagster", "great-expectations"


@cache
def code_version() -> str:
    """The release and a hash of the source, so that an edited installation shows."""
    root, digest = Path(__file__).parents[1], sha256()
    for package in _OWN_PACKAGES:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('prudens')}+{digest.hexdigest()[:12]}"


@cache
def package_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {p: version(p) for p in _LIBRARIES + _TOOLS}
