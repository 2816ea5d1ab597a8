import shutil

import pytest

from tests.conftest import run_prudens
from tests.warehouse.tiny import RUN, write_workspace


@pytest.fixture(scope="session")
def signed_once(tmp_path_factory):
    folder = write_workspace(tmp_path_factory.mktemp("signed"))
    for arguments in RUN, ("sign", "2018Q4", "--by", "Chief Actuary"):
        result = run_prudens(*arguments, "-w", folder)
        assert result.exit_code == 0, result.output
    return folder


@pytest.fixture
def signed(signed_once, tmp_path):
    """A workspace whose 2018Q4 has one version, which is signed."""
    return shutil.copytree(signed_once, tmp_path / "signed")
