"""An audit pack is whole, readable and verifiable, and one from elsewhere can do no harm."""

import csv
import errno
import io
import json
import shutil
import stat
import tempfile
import zipfile
from hashlib import sha256

import pandas as pd
import pytest

from pipeline.audit.pack import contents as pack_format
from pipeline.audit.pack.checking import opened_pack
from pipeline.audit.verify.intact import fingerprint
from pipeline.stored import StoredVersion
from prudens.tables.table import Column, Table
from prudens.warehouse.journal import Journal
from prudens.warehouse.store import Store
from prudens.workspace import Workspace
from tests.conftest import query, run_prudens

pytestmark = pytest.mark.slow

REPORT = "reports/2018Q4/note.txt"


@pytest.fixture(scope="module")
def pack(closed_example, tmp_path_factory):
    folder = shutil.copytree(closed_example, tmp_path_factory.mktemp("packed") / "example")
    (folder / REPORT).parent.mkdir(parents=True, exist_ok=True)
    (folder / REPORT).write_text("A report")
    shutil.rmtree(folder / "inputs")
    result = run_prudens("export", "2018Q4", folder.parent / "pack.zip", "-w", folder)
    assert result.exit_code == 0, result.output
    shutil.rmtree(folder)
    return folder.parent / "pack.zip"


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """The working folder, with the temporary one beside it. Nothing may be left in either."""
    here, temporary = tmp_path / "deep/here", tmp_path / "deep/temporary"
    for folder in here, temporary:
        folder.mkdir(parents=True)
    monkeypatch.chdir(here)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    yield here
    assert [p.name for p in tmp_path.rglob("*") if p.is_file() and p.suffix != ".zip"] == []


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def verify_zip_of(members, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile("made.zip", "w", compression, compresslevel=1) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return run_prudens("verify", "made.zip")


def test_a_pack_is_verified_in_an_empty_folder(pack, closed_example, empty_folder):
    result = run_prudens("verify", pack)
    assert result.exit_code == 0, result.output
    assert "2018Q4 version 1 is verified." in result.output
    assert sha256(pack.read_bytes()).hexdigest() in result.output
    assert (
        fingerprint(StoredVersion.of(Workspace.at(closed_example), "2018Q4").run) in result.output
    )


def test_a_signature_in_a_pack_is_held_to_the_history(example, tmp_path):
    pack = tmp_path / "pack.zip"
    assert run_prudens("sign", "2018Q4", "--by", "The actuary", "-w", example).exit_code == 0
    assert run_prudens("export", "2018Q4", pack, "-w", example).exit_code == 0
    with opened_pack(pack) as (_, integrity):
        assert integrity.faults == []
        assert integrity.history == {2: Journal(Store(example / "store")).fingerprint()}
    original = members_of(pack)
    for name, fault in [
        ("sign_offs.csv", "has signed_by Another"),
        ("store/journal/000002.json", "is not the one that the manifest names"),
    ]:
        members = original | {name: original[name].replace(b"The actuary", b"Another")}
        manifest = json.loads(members["manifest.json"])
        manifest["files"][name] = sha256(members[name]).hexdigest()
        with zipfile.ZipFile(pack, "w") as archive:
            for each, content in (members | {"manifest.json": json.dumps(manifest)}).items():
                archive.writestr(each, content)
        with opened_pack(pack) as (_, integrity):
            assert fault in " ".join(integrity.faults)


def test_a_pack_can_be_read_and_checked_without_prudens(pack, closed_example):
    members = members_of(pack)
    manifest = json.loads(members.pop("manifest.json"))
    assert manifest["files"] == {name: sha256(data).hexdigest() for name, data in members.items()}
    for name in "prudens.toml", "inputs/2018Q4/policies.csv":
        assert members[name] == (closed_example / name).read_bytes()
    assert members[REPORT] == b"A report"
    assert b"made up" in members["README.txt"]
    capital = csv.DictReader(io.StringIO(members["results/capital.csv"].decode()))
    published = query(closed_example, "FROM capital").dropna(subset="amount")
    amounts = {row["item"]: float(row["amount"]) for row in capital if row["amount"]}
    assert amounts == dict(zip(published["item"], published["amount"], strict=True))


def test_text_stays_text_and_comes_back_as_it_was():
    table = Table("t", "", (Column("text", "text", ""),))
    cells = ["=1+1", "'quoted", "@A1", "-x", None, "", "NA", 'two\n"lines", č', "007", None]
    frame = table.conform(pd.DataFrame({"text": cells}))
    written = pack_format.as_csv(frame)
    assert b'"\'=1+1"' in written
    pd.testing.assert_frame_equal(next(pack_format.from_csv(table, io.BytesIO(written))), frame)


def test_altered_missing_and_added_files_are_named(pack, empty_folder, monkeypatch):
    monkeypatch.setattr("prudens.valuation.work.apply_gate", lambda *arguments: ())  # for speed
    members = members_of(pack)
    manifest = json.loads(members["manifest.json"])
    # These two are covered up in the manifest.
    members["results/capital.csv"] = members["results/capital.csv"].replace(b'"scr",', b'"scr",1')
    members["inputs/2018Q4/policies.csv"] += b"\n"
    for name in "results/capital.csv", "inputs/2018Q4/policies.csv":
        manifest["files"][name] = sha256(members[name]).hexdigest()
    members["manifest.json"] = json.dumps(manifest)
    members["run.json"] = json.dumps(json.loads(members["run.json"]) | {"made_up": False})
    members |= {REPORT: b"Another", "extra.txt": b""}
    del members["results/curves.csv"]
    result = verify_zip_of(members.items())
    assert result.exit_code == 1
    for expected in [
        "results/capital.csv differs from the stored table: the row with item = scr has amount",
        "inputs/2018Q4/policies.csv in the pack is altered",
        "manifest.json and run.json are not of the same run",
        f"{REPORT} in the pack is altered",
        "extra.txt is added",
        "results/curves.csv in the pack is missing",
    ]:
        assert expected in result.output


@pytest.mark.parametrize(
    "name", ["../out.txt", "inputs/../../out.txt", "..\\out.txt", "{here}/out.txt", "C:out.txt"]
)
def test_a_name_that_leaves_the_folder_is_refused(empty_folder, name):
    result = verify_zip_of([(name.format(here=empty_folder), b"x")])
    assert result.exit_code == 1
    assert "would lie outside its folder" in result.output


def test_a_link_is_refused(empty_folder):
    link = zipfile.ZipInfo("inputs")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    result = verify_zip_of([(link, str(empty_folder)), ("inputs/out.txt", b"x")])
    assert "'inputs' is a link" in result.output


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_a_name_twice_is_refused(empty_folder):
    assert "'a' twice" in verify_zip_of([("a", b"1"), ("a", b"2")]).output


def test_a_huge_unpacked_size_is_refused_whether_declared_or_not(empty_folder, monkeypatch):
    monkeypatch.setattr("pipeline.audit.pack.opening.ALLOWANCE_BYTES", 2**20)
    zeros = [("zeros", bytes(2**23))]
    assert "not compressed as Prudens does it" in verify_zip_of(zeros, zipfile.ZIP_BZIP2).output
    assert "would unpack to 8,388,608 bytes" in verify_zip_of(zeros).output
    made = empty_folder / "made.zip"
    made.write_bytes(made.read_bytes().replace((2**23).to_bytes(4, "little"), b"\x10\0\0\0"))
    assert "zeros in the pack is damaged" in run_prudens("verify", made).output


def test_a_damaged_or_foreign_file_is_refused_clearly(pack, empty_folder):
    (empty_folder / "cut.zip").write_bytes(pack.read_bytes()[:-100])
    assert "is damaged, or is no zip file" in run_prudens("verify", "cut.zip").output
    members = members_of(pack)
    run, manifest = (json.loads(members[name]) for name in ("run.json", "manifest.json"))
    run["steps"][0]["files"][0]["sha256"] = "../../made.zip"
    for changes, message in [
        ({}, "it has no run.json"),
        ({"manifest.json": "{"}, "manifest.json in the pack is damaged"),
        ({"manifest.json": '{"pack_format": 2}'}, "Upgrade to verify it"),
        ({"run.json": "[]"}, "run.json in the pack is damaged"),
        ({"run.json": json.dumps(run)}, "it has an invalid hash"),
    ]:
        result = verify_zip_of(({"manifest.json": json.dumps(manifest)} | changes).items())
        assert result.exit_code == 1
        assert message in result.output


def test_a_failed_export_leaves_the_earlier_pack(pack, closed_example, tmp_path, monkeypatch):
    def full_disk(frame, header=True):
        raise OSError(errno.ENOSPC, "No space left on device")

    target = shutil.copy(pack, tmp_path / "pack.zip")
    monkeypatch.setattr(pack_format, "as_csv", full_disk)
    result = run_prudens("export", "2018Q4", target, "-w", closed_example)
    assert result.exit_code == 1
    assert "pack.zip: No space left" in result.output
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_bytes() == pack.read_bytes()


def test_export_overwrites_no_other_file_and_packs_no_altered_one(example, tmp_path):
    def export(name):
        result = run_prudens("export", "2018Q4", tmp_path / name, "-w", example)
        assert result.exit_code == 1
        return result.output

    (tmp_path / "mine.zip").write_text("Mine")
    assert "is not an earlier pack" in export("mine.zip")
    assert "Name it pack.zip" in export("pack")
    assert "There is no folder" in export("absent/pack.zip")
    version = StoredVersion.of(Workspace.at(example), "2018Q4")
    version.store.path_of(version.run.tables["capital"].sha256).write_bytes(b"")
    assert "the table capital" in export("pack.zip")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["example", "mine.zip"]
