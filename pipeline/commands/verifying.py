"""Commands for an auditor."""

from hashlib import file_digest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import terminal
from pipeline.commands.app import HERE, Folder, command
from prudens.errors import PrudensError
from prudens.workspace import Workspace

if TYPE_CHECKING:
    from pipeline.stored import StoredVersion
    from pipeline.verify import Verification

VERSION_HELP = "Such as 2018Q4, or 2018Q4@2 for its second version"


@command
def verify(
    what: Annotated[
        str, typer.Argument(metavar="QUARTER|FILE.zip", help=f"{VERSION_HELP}, or an audit pack.")
    ],
    folder: Folder = HERE,
) -> None:
    """Recompute a closed quarter from its stored inputs, and compare."""
    if what.lower().endswith(".zip"):
        from pipeline.verify_pack import verify_pack

        result = verify_pack(Path(what))
        terminal.say(f"SHA-256 of the pack: {_sha256(Path(what))}")
    else:
        workspace, version = _stored(folder, what)
        from pipeline.verify import verify as verify_store
        from pipeline.verify_warehouse import verify_warehouse

        result = verify_store(version)
        verify_warehouse(workspace, version, result)
    _conclude(result)


@command
def export(
    quarter: Annotated[str, typer.Argument(metavar="QUARTER", help=f"{VERSION_HELP}.")],
    file: Annotated[Path, typer.Argument(metavar="FILE.zip", help="The pack to write.")],
    folder: Folder = HERE,
) -> None:
    """Write an audit pack, which `prudens verify FILE.zip` checks on another machine."""
    workspace, version = _stored(folder, quarter)
    from pipeline.pack import export as write_pack

    write_pack(workspace, version, file)
    terminal.say(f"Wrote {version} to {file}.")
    terminal.say(f"SHA-256 of the pack: {_sha256(file)}")
    terminal.say("It holds the inputs as they were read, with any personal data in them.")


def _stored(folder: Path, name: str) -> tuple[Workspace, "StoredVersion"]:
    from pipeline.stored import StoredVersion, parse_version

    try:
        parse_version(name)
    except PrudensError as error:
        raise typer.BadParameter(str(error)) from None
    # prudens.toml is a source file too, and may be gone.
    workspace = Workspace(folder.resolve())
    if workspace.checked_format() is None:
        workspace = Workspace.at(folder)
    return workspace, StoredVersion.of(workspace, name)


def _conclude(result: "Verification") -> None:
    from pipeline.verify import fingerprint

    run = result.run
    terminal.say(f"Fingerprint of the version: {fingerprint(run)}")
    for line in result.checked:
        terminal.say(f"Checked {line}.")
    for note in result.notes:
        terminal.warn(note)
    for fault in result.faults:
        terminal.complain(fault)
    if result.faults:
        raise PrudensError(f"{run.quarter} version {run.version} fails verification.")
    terminal.say(f"{run.quarter} version {run.version} is verified.", "bold")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()
