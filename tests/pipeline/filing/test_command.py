"""What `prudens file` leaves on disk, what it says, and what becomes of a return in an audit."""

import json
import zipfile
from hashlib import sha256

import pandas as pd
import pytest

from pipeline.audit.pack.checking import opened_pack
from pipeline.audit.verify.intact import Integrity
from pipeline.audit.verify.returns import check_returns_in
from pipeline.filing.stored_return import StoredReturn
from pipeline.stored import StoredVersion
from pipeline.version import code_version
from prudens.filing.taxonomy import taxonomies
from prudens.filing.xbrl.stand_in import stand_in_package
from prudens.workspace import Workspace
from tests.conftest import edit, run_prudens, succeed

pytestmark = pytest.mark.slow

FILING = "reports/2021Q4/filing"


def file(folder, *flags):
    return run_prudens("file", "2021Q4", *flags, "-w", folder)


def names(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_the_bytes_are_the_same_again_and_come_from_the_store(zagreb):
    first = (zagreb / FILING / "qrs.xbrl").read_bytes()
    (zagreb / FILING / "qrs.xbrl").unlink()
    (zagreb / "warehouse.duckdb").unlink()
    edit(zagreb / "prudens.toml", "Made-up Life Zagreb", "Another name")
    result = file(zagreb)
    assert (zagreb / FILING / "qrs.xbrl").read_bytes() == first
    assert sha256(first).hexdigest() in result.output
    assert "changed since 2021Q4 version 1 was closed: prudens.toml. " in result.output
    assert "A supervisor will expect an earlier one for 2021-12-31." in result.output


def test_a_failed_rule_is_traced_and_leaves_nothing_to_file(zagreb, monkeypatch):
    stored_cells = StoredReturn.cells.func

    def with_wrong_total(self):
        cells = stored_cells(self)
        is_total = (cells["table"] == "S.02.01.02.01") & (cells["row_code"] == "R0500")
        return cells.assign(value=cells["value"] + 1000 * is_total)

    monkeypatch.setattr(StoredReturn, "cells", property(with_wrong_total))
    result = file(zagreb)
    assert result.exit_code == 1
    assert names(zagreb / FILING) == {"ars.xbrl", "qrs-not-for-filing.xml", "validation.csv"}
    first = pd.read_csv(zagreb / FILING / "validation.csv").iloc[0]
    assert (first["severity"], first["status"]) == ("error", "failed")
    assert f"Error {first['rule']}: " in result.output
    assert "\n  S.02.01.02.01 R0500 C0010 = " in result.output
    assert "(capital: assets)" in first["cells"]
    # It may have been sent, so the return that stood before is kept.
    assert len(list(zagreb.glob("store/filings/2021Q4-v1/qrs-replaced-*.xbrl"))) == 1

    monkeypatch.undo()
    assert file(zagreb).exit_code == 0
    assert names(zagreb / FILING) == {"ars.xbrl", "qrs.xbrl", "validation.csv"}


def test_missing_facts_get_sheets_and_one_that_is_typed_in_is_left_alone(example):
    filing = example / "reports/2018Q4/filing"
    result = run_prudens("file", "2018Q4", "-w", example)
    assert result.exit_code == 1
    assert "Add `lei` under [undertaking]" in result.output
    assert result.output.count("under [undertaking]") == 1
    assert names(filing) == {"validation.csv", "missing/facts.xlsx", "missing/standing_facts.xlsx"}
    (filing / "missing/facts.xlsx").write_bytes(b"An hour's typing")
    assert "facts.xlsx is edited" in run_prudens("file", "2018Q4", "-w", example).output
    assert (filing / "missing/facts.xlsx").read_bytes() == b"An hour's typing"


def test_a_list_that_lacks_facts_is_said_to_be_left_out(example):
    result = run_prudens("file", "2018Q4", "--annual", "-w", example)
    assert result.exit_code == 1
    assert "S.14.01 is left out of the return, because it lacks facts." in result.output


def test_a_quarter_that_is_not_closed_to_the_end_is_refused(tmp_path):
    succeed("init", tmp_path, "--policies", 50)
    assert "has no published version" in run_prudens("file", "2018Q4", "-w", tmp_path).output
    succeed("run", "2018Q4", "--until", "yields", "-w", tmp_path)
    result = run_prudens("file", "2018Q4", "-w", tmp_path)
    assert result.exit_code == 1
    assert "stops at yields, and so has no templates" in result.output


def test_an_annual_return_in_the_middle_of_the_year_is_pointed_out(zagreb):
    result = run_prudens("file", "2022Q1", "--annual", "-w", zagreb)
    assert "year's end, 2021-12-31, not for 2022-03-31." in result.output


def test_a_taxonomy_package_is_used_and_a_wrong_one_checks_nothing(zagreb, tmp_path):
    pytest.importorskip("arelle")
    package = tmp_path / "package.zip"
    package.write_bytes(stand_in_package(taxonomies()["2.10.0"], "qrs", ["S.01.02"]))
    result = file(zagreb, "--taxonomy-package", package)
    assert result.exit_code == 1
    assert "has checked nothing. Give the package of taxonomy 2.8.2" in result.output
    assert (zagreb / FILING / "qrs.xbrl").exists()

    package.write_bytes(stand_in_package(taxonomies()["2.8.2"], "qrs", ["S.01.02"]))
    result = file(zagreb, "--taxonomy-package", package)
    assert (result.exit_code, "Error (Arelle " in result.output) == (1, True)
    assert not (zagreb / FILING / "qrs.xbrl").exists()

    assert file(zagreb, "--arelle").exit_code == 0


def packed(folder, path):
    succeed("export", "2021Q4", path, "-w", folder)
    with zipfile.ZipFile(path) as pack:
        return {name: pack.read(name) for name in pack.namelist()}


def test_the_pack_has_the_returns_as_written_and_verify_checks_them(zagreb, tmp_path):
    written = (zagreb / FILING / "qrs.xbrl").read_bytes()
    edit(zagreb / FILING / "qrs.xbrl", "Made-up Life", "Edited Life")
    (zagreb / FILING / "receipt.txt").write_text("From the portal", encoding="utf-8")
    members = packed(zagreb, tmp_path / "pack.zip")
    assert members[f"{FILING}/qrs.xbrl"] == written
    assert f"{FILING}/receipt.txt" in members
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        assert set(pd.read_csv(pack.open(f"{FILING}/validation.csv"))["return"]) == {"qrs", "ars"}
    with opened_pack(tmp_path / "pack.zip") as (_, integrity):
        assert (integrity.faults, integrity.unchecked) == ([], [])
        assert sum("against the stored cells" in line for line in integrity.checked) == 2

    workspace, integrity = Workspace.at(zagreb), Integrity()
    check_returns_in(workspace, StoredVersion.of(workspace, "2021Q4"), integrity)
    assert [fault.partition(":")[0] for fault in integrity.faults] == [
        f"{FILING}/qrs.xbrl is altered"
    ]


@pytest.mark.parametrize("release", [code_version(), "9.0+later"], ids=["this", "another"])
def test_a_return_that_is_altered_with_the_manifest_is_found(filed_zagreb, release, tmp_path):
    members, name = packed(filed_zagreb, tmp_path / "pack.zip"), f"{FILING}/qrs.xbrl"
    members[name] = members[name].replace(b".00<", b".01<", 1)
    members[name] = members[name].replace(code_version().encode(), release.encode())
    manifest = json.loads(members["manifest.json"])
    manifest["files"][name] = sha256(members[name]).hexdigest()
    with zipfile.ZipFile(tmp_path / "altered.zip", "w") as pack:
        for each, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            pack.writestr(each, content)
    with opened_pack(tmp_path / "altered.zip") as (_, integrity):
        [finding] = integrity.faults if release == code_version() else integrity.unchecked
    assert finding.startswith(name)
