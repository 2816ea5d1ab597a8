import pytest

from pipeline.version import commit
from prudens.warehouse.journal import Journal
from prudens.warehouse.publish import publish
from prudens.warehouse.store import Store
from prudens.workspace import Workspace
from tests.conftest import query, run_prudens
from tests.warehouse.tiny import RUN, files_in, set_rate

pytestmark = pytest.mark.slow

REOPEN = "reopen", "2018Q4", "--reason"


def test_unchanged_rerun_of_a_signed_quarter_says_so(signed):
    journal = files_in(signed / "store/journal")
    result = run_prudens(*RUN, "-w", signed)
    assert result.exit_code == 0
    assert "Nothing has changed since version 1" in result.stdout
    assert files_in(signed / "store/journal") == journal


def test_restating_needs_a_reopening_and_keeps_everything(signed):
    journal = files_in(signed / "store/journal")
    set_rate(signed, 0.03)
    refused = run_prudens(*RUN, "-w", signed)
    assert refused.exit_code == 1
    assert "signed (version 1, by Chief Actuary" in refused.stderr
    assert "prudens reopen 2018Q4 --reason" in refused.stderr
    assert files_in(signed / "store/journal") == journal

    reason = "Stopa'); DROP TABLE history.curves; -- [red]đ"
    for arguments in (*REOPEN, reason), RUN, ("sign", "2018Q4", "--by", "Deputy"):
        assert run_prudens(*arguments, "-w", signed).exit_code == 0
    log = "SELECT version, action, coalesce(signed_by, reason) FROM history.sign_offs"
    assert query(signed, f"{log} ORDER BY entry").values.tolist() == [
        [1, "signed", "Chief Actuary"],
        [1, "reopened", reason],
        [2, "signed", "Deputy"],
    ]
    assert query(signed, "FROM sign_offs")["signed_by"].item() == "Deputy"
    rates = "FROM history.curves WHERE curve = 'basic' AND maturity = 1 ORDER BY version"
    assert query(signed, rates)["spot_rate"].tolist() == [0.019, 0.029]
    assert journal.items() < files_in(signed / "store/journal").items()


def test_a_signature_locks_no_other_quarter(signed):
    workspace = Workspace.at(signed)
    [run] = Journal(Store(workspace.store)).runs()
    other = run.model_copy(update={"run_id": "other", "quarter": "2018Q3"})
    assert publish(workspace, other).version == 1


def test_signing_after_a_failed_run_warns(signed):
    set_rate(signed, "high")
    assert run_prudens(*RUN, "-w", signed).exit_code == 1
    run_prudens(*REOPEN, "New rates", "-w", signed)
    result = run_prudens("sign", "2018Q4", "--by", "Deputy", "-w", signed)
    assert "version 1 is signed by Deputy" in result.stdout
    assert "A later run failed" in result.stderr
    assert "stops at curves" in result.stderr


def test_altered_version_is_not_signed(signed):
    run_prudens(*REOPEN, "Second look", "-w", signed)
    digest = query(signed, "FROM lineage WHERE asset = 'curves'")["hash"][0]
    (signed / "store/objects" / digest).write_bytes(b"altered")
    result = run_prudens("sign", "2018Q4", "--by", "Deputy", "-w", signed)
    assert result.exit_code == 1
    assert "holds curves of 2018Q4 version 1, is missing or altered" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("sign", "2018Q4", "--by", "Deputy"), 1, "already signed: version 1, by Chief Actuary"),
        (("sign", "2018Q3", "--by", "Deputy"), 1, "has no version to sign"),
        (("sign", "2018Q4", "--by", "A\x1b[2J"), 1, "in plain text"),
        (("reopen", "2018Q3", "--reason", "Why not"), 1, "is not signed"),
        ((*REOPEN, " \n"), 1, "why the quarter is reopened"),
        (("reopen", "2018Q4"), 2, "--reason"),
    ],
)
def test_refusals_log_nothing(signed, arguments, status, message):
    result = run_prudens(*arguments, "-w", signed)
    assert result.exit_code == status
    assert message in result.stderr
    assert len(files_in(signed / "store/journal")) == 2


def test_a_run_records_its_commit(signed):
    assert query(signed, "SELECT commit FROM runs").fillna("")["commit"].item() == (commit() or "")
