"""Workspaces and packs that release f1aea25 closed and signed.

f1aea25.tar.xz holds the made-up demo as that release wrote it, less Dagster's own folder. Never
write it again: it stands for what users have on their disks.
"""

import shutil
import tarfile
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.shared import shared

QUARTERS = {"demo": "2018Q4", "vienna": "2025Q4"}


@dataclass(frozen=True)
class Released:
    folder: Path
    pack: Path
    quarter: str


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    folders = {}

    def unpack(name):
        if name not in folders:
            own = Path(__file__).with_name("f1aea25.tar.xz")
            with tarfile.open(own if name == "demo" else shared("released/f1aea25.tar.xz")) as tar:
                folders[name] = tmp_path_factory.mktemp(name)
                members = [member for member in tar if member.name.lstrip("./").startswith(name)]
                tar.extractall(folders[name], members, filter="data")
        return folders[name]

    return unpack


def copy_of(name, unpacked, tmp_path):
    folder = shutil.copytree(unpacked(name) / name, tmp_path / name)
    return Released(folder, unpacked(name) / f"{name}_pack.zip", QUARTERS[name])


@pytest.fixture(params=QUARTERS)
def released(request, unpacked, tmp_path):
    return copy_of(request.param, unpacked, tmp_path)


@pytest.fixture
def demo(unpacked, tmp_path):
    return copy_of("demo", unpacked, tmp_path)
