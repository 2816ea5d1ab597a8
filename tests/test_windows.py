"""What Windows does differently, as far as it can be brought about on any system."""

import ast
import errno
import mmap
import os
import shutil
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from threading import Timer

import duckdb
import pytest

from pipeline import terminal
from prudens import errors
from prudens.inputs.files import _entries
from prudens.warehouse import connection, drafts
from tests.processes import PATIENCE_SECONDS

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def redirected(*arguments, encoding):
    """Run a command in a process of its own, whose pipes have this encoding and CR LF lines."""
    start = (
        "import sys; from pipeline.cli import main\n"
        "for stream in sys.stdout, sys.stderr: stream.reconfigure(newline='\\r\\n')\n"
        "main()"
    )
    return subprocess.run(
        [sys.executable, "-c", start, *map(str, arguments)],
        env=os.environ | {"PYTHONIOENCODING": encoding},
        capture_output=True,
        cwd=ROOT,
        timeout=PATIENCE_SECONDS,
    )


@pytest.mark.parametrize(("encoding", "mark"), [("cp1252", ""), ("utf-8-sig", "\ufeff")])
def test_csv_in_a_pipe_is_utf8_and_keeps_a_cells_line_break(closed_example, encoding, mark):
    query = "SELECT 'Čačak' AS town, 'a' || chr(13) || chr(10) || 'b' AS note"
    done = redirected("sql", query, "-w", closed_example, encoding=encoding)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout == f'{mark}town,note\nČačak,"a\r\nb"\n'.encode()


def test_a_redirected_error_names_a_folder_in_its_own_letters(tmp_path):
    done = redirected("sql", "SELECT 1", "-w", tmp_path / "Čačak", encoding="cp1252")
    assert done.returncode == 1
    assert "Čačak" in done.stderr.decode()
    assert b"Traceback" not in done.stderr


@pytest.mark.skipif(os.name != "nt", reason="only Windows calls it an invalid argument")
def test_a_reader_that_has_left_is_a_broken_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with terminal._WindowsPipe(writer, "w") as pipe, pytest.raises(BrokenPipeError):
        pipe.write(b"row")


def test_the_parts_of_a_table_come_in_the_same_order_everywhere():
    class Folder(PureWindowsPath):
        def is_dir(self):
            return True

        def iterdir(self):
            return [self / "a.csv", self / "B.csv"]

    assert [path.name for path in _entries(Folder("policies"))] == ["B.csv", "a.csv"]


def test_no_source_file_opens_text_without_an_encoding():
    """Ruff's rule sees only the calls on what it knows to be a path."""
    place_of_encoding = {"read_text": 0, "write_text": 1}
    found = []
    for package in "pipeline", "assets", "quality", "prudens":
        for path in (ROOT / package).rglob("*.py"):
            for call in ast.walk(ast.parse(path.read_bytes())):
                if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute)):
                    continue
                if any(keyword.arg == "encoding" for keyword in call.keywords):
                    continue
                name = call.func.attr
                mode = getattr(call.args[0], "value", None) if call.args else "r"
                opens_text = name == "open" and isinstance(mode, str) and "b" not in mode
                if opens_text or len(call.args) <= place_of_encoding.get(name, -1):
                    found.append(f"{path.relative_to(ROOT)}:{call.lineno}")
    assert found == []


@pytest.fixture
def refuse(monkeypatch):
    """`refuse(Path, "replace", 2)` fails that call twice, as Windows does for an open file."""
    monkeypatch.setattr(errors, "ON_WINDOWS", True)
    monkeypatch.setattr(drafts, "WAIT_SECONDS", 60)

    def refuse(owner, name, times=None):
        real, refused = getattr(owner, name), []
        if times is None:
            monkeypatch.setattr(drafts, "WAIT_SECONDS", 0.2)

        def refusing(path, *arguments, **options):
            if options.get("ignore_errors") or len(refused) == times:
                return real(path, *arguments, **options)
            refused.append(path)
            raise PermissionError(errno.EACCES, "Access is denied", str(path))

        monkeypatch.setattr(owner, name, refusing)

    return refuse


@pytest.fixture
def report(tmp_path):
    path = tmp_path / "report.html"
    path.write_bytes(b"old")
    return path


def test_a_file_is_replaced_once_its_reader_lets_go(report, refuse):
    refuse(Path, "replace", 2)
    drafts.write_atomically(report, b"new")
    assert report.read_bytes() == b"new"


def test_a_file_is_removed_once_its_reader_lets_go(report, refuse):
    refuse(Path, "unlink", 2)
    drafts.remove_file(report)
    assert not report.exists()


def test_a_file_that_stays_open_is_named_and_left_whole(report, refuse):
    refuse(Path, "replace")
    with pytest.raises(PermissionError) as refusal:
        drafts.write_atomically(report, b"new")
    assert errors.describe(refusal.value).startswith(f"{report}: Access is denied. If it is open")
    assert [path.read_bytes() for path in report.parent.iterdir()] == [b"old"]


def test_an_open_file_with_the_same_content_needs_no_replacing(report, refuse):
    refuse(Path, "replace")
    drafts.write_atomically(report, b"old")
    assert [path.read_bytes() for path in report.parent.iterdir()] == [b"old"]


def test_a_scratch_folder_is_removed_once_it_is_free(refuse):
    refuse(shutil, "rmtree", 1)
    with drafts.scratch_folder() as folder:
        (folder / "policies").write_bytes(b"1")
    assert not folder.exists()


def test_a_scratch_folder_that_stays_in_use_is_named_and_fails_nothing(refuse, caplog):
    refuse(shutil, "rmtree")
    with drafts.scratch_folder() as folder:
        pass
    assert f"{folder} could not be removed" in caplog.text


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a clone")
def test_a_checkout_for_windows_has_the_same_bytes(tmp_path):
    names = ["prudens/examples/belgrade/inputs/bonds.csv", "pipeline/close.py", "docs/report.png"]
    git = ["git", "-C", ROOT, "-c", "core.autocrlf=true"]
    subprocess.run(
        [*git, "checkout-index", f"--prefix={tmp_path.as_posix()}/", *names],
        check=True,
        timeout=PATIENCE_SECONDS,
    )
    for name in names:
        assert (tmp_path / name).read_bytes() == subprocess.check_output(
            [*git, "show", f":{name}"], timeout=PATIENCE_SECONDS
        )


@pytest.mark.skipif(os.name != "nt", reason="only Windows refuses")
def test_a_real_reader_delays_a_write_and_then_fails_it(report, monkeypatch):
    with report.open("rb") as reader:
        Timer(0.3, reader.close).start()
        drafts.write_atomically(report, b"new")
    monkeypatch.setattr(drafts, "WAIT_SECONDS", 0.2)
    with report.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ):
        drafts.write_atomically(report, b"new")
        with pytest.raises(PermissionError):
            drafts.write_atomically(report, b"newer")
    assert [path.read_bytes() for path in report.parent.iterdir()] == [b"new"]


def test_a_held_warehouse_is_known_in_any_language(report, monkeypatch):
    monkeypatch.setattr(connection, "ON_WINDOWS", True)
    refusal = duckdb.IOException('Cannot open file "warehouse.duckdb": Freigabeverletzung.')
    assert isinstance(connection._held(report, refusal), connection.Held)
    assert connection._held(report.with_name("missing"), refusal) is None
    assert connection._held(report, duckdb.IOException("It is not a valid database")) is None
