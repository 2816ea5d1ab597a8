"""Finds the git commit of the code. The build hook runs this file, so it imports no package."""

import os
import subprocess
from pathlib import Path

PACKAGES = "pipeline", "assets", "quality", "prudens"
STAMP = "pipeline/COMMIT"
"""Where a wheel or a source archive keeps its commit. A checkout has no such file."""


def commit_of(root: Path) -> str | None:
    """Return the commit of the code under `root`, with "-dirty" after uncommitted changes to it.

    It is None if there is neither a stamp nor a checkout, or if git is not installed.
    """
    if (root / STAMP).is_file():
        return (root / STAMP).read_text(encoding="ascii").strip() or None
    # Git would otherwise search the folders above, and find a user's own repository.
    if not (root / ".git").exists():
        return None
    try:
        _git(root, "cat-file", "-e", "HEAD:pipeline/version.py")
        commit = _git(root, "rev-parse", "HEAD")
        changes = _git(
            root, "status", "--porcelain", "--untracked-files=normal", *PACKAGES, "pyproject.toml"
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return f"{commit}-dirty" if changes else commit


def _git(root: Path, *arguments: str) -> str:
    # Under a git hook, GIT_DIR and its like point at the repository that called the hook.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    done = subprocess.run(
        ["git", "--no-optional-locks", *arguments],
        cwd=root,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=True,
        timeout=30,
    )
    return done.stdout.decode(errors="replace").strip()
