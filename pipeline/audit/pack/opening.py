"""Opens an audit pack that someone else made.

No name in it is ever used as a path: each file is unpacked under the hash of its content.
"""

import re
import shutil
import stat
import zipfile
import zlib
from collections import Counter
from pathlib import Path

from prudens.errors import PrudensError
from prudens.warehouse.drafts import file_sha256, replace_file
from prudens.warehouse.store import Store

MOST_FILES = 100_000
# Tables shrink about five times. Any pack may unpack to the allowance, however well it shrinks.
MOST_EXPANSION = 100
ALLOWANCE_BYTES = 256 * 2**20

_LEAVES_ITS_FOLDER = re.compile(r"^[/\\]|^[A-Za-z]:|(^|[/\\])\.\.([/\\]|$)")


def unpack(path: Path, store: Store) -> dict[str, str]:
    """Return the SHA-256 of each file of the pack by name, after putting them in an empty store."""
    try:
        with zipfile.ZipFile(path) as pack:
            _require_harmless(path, pack.infolist(), shutil.disk_usage(store.root).free)
            members = [member for member in pack.infolist() if not member.is_dir()]
            return {member.filename: _keep(pack, member, store) for member in members}
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise PrudensError(f"{path} is damaged, or is no zip file: {error}.") from None


def _require_harmless(path: Path, members: list[zipfile.ZipInfo], free_bytes: int) -> None:
    """Raise an error if unpacking could do harm, here or with another unzip tool."""

    def refusal(cause: str) -> PrudensError:
        return PrudensError(f"{path} is refused, and nothing is unpacked: {cause}.")

    if len(members) > MOST_FILES:
        raise refusal(f"it has {len(members):,} files")
    names = Counter(member.filename for member in members)
    for member in members:
        name = member.filename
        if _LEAVES_ITS_FOLDER.search(name):
            raise refusal(f"{name!r} would lie outside its folder")
        if stat.S_IFMT(member.external_attr >> 16) not in (0, stat.S_IFREG, stat.S_IFDIR):
            raise refusal(f"{name!r} is a link or a device")
        if names[name] > 1:
            raise refusal(f"it has {name!r} twice")
        if member.flag_bits & 1:
            raise refusal(f"{name!r} is encrypted")
        # With these two, zipfile never unpacks more than the size that is declared.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise refusal(f"{name!r} is not compressed as Prudens does it")
    size = sum(member.file_size for member in members)
    if size > max(ALLOWANCE_BYTES, MOST_EXPANSION * path.stat().st_size):
        raise refusal(f"it would unpack to {size:,} bytes, over {MOST_EXPANSION} times its size")
    if size > free_bytes:
        raise refusal(f"it needs {size:,} bytes in the temporary folder, which has {free_bytes:,}")


def _keep(pack: zipfile.ZipFile, member: zipfile.ZipInfo, store: Store) -> str:
    draft = store.path_of("draft")
    draft.parent.mkdir(exist_ok=True)
    with draft.open("wb") as file:
        try:
            with pack.open(member) as content:
                shutil.copyfileobj(content, file)
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError) as error:
            raise PrudensError(f"{member.filename} in the pack is damaged: {error}.") from None
    digest = file_sha256(draft)
    replace_file(draft, store.path_of(digest))
    return digest
