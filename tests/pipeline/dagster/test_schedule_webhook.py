import pytest

from pipeline.dagster import webhook as module
from pipeline.dagster.webhook import report_failure
from tests.conftest import query, run_prudens
from tests.pipeline.operating import SECRET, deliver, tiny_workspace, webhook


def report(folder, setting):
    workspace = tiny_workspace(folder, f'failure_webhook = "{setting}"' if setting else "")
    return report_failure(workspace, "2024Q4", "run-1", ["rates"])


def test_no_webhook_is_no_trouble(tmp_path):
    assert report(tmp_path, None) is None


def test_the_url_can_come_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.delenv("HOOK", raising=False)
    assert "HOOK is not set" in report(tmp_path / "unset", "env:HOOK")
    with webhook() as (url, received):
        monkeypatch.setenv("HOOK", url)
        assert report(tmp_path / "life", "env:HOOK") is None
    text = "Prudens: 2024Q4 of life failed at rates. See run run-1."
    assert received == [{"text": text, "quarter": "2024Q4", "run_id": "run-1", "steps": ["rates"]}]


@pytest.mark.parametrize(("status", "said"), [(302, "status 302"), (None, "did not answer")])
def test_a_message_that_is_not_taken_is_reported(tmp_path, monkeypatch, status, said):
    if status is None:
        monkeypatch.setattr(module, "TIMEOUT_SECONDS", 0.2)
    with webhook(status) as (url, _):
        assert said in report(tmp_path, url)


def test_a_server_that_is_gone_is_reported_without_its_url(tmp_path):
    with webhook() as (url, _):
        pass
    assert report(tmp_path, url) == "The failure webhook could not be reached (ConnectionError)."


def test_a_failing_webhook_does_not_hide_the_failure(tmp_path):
    with webhook(500) as (url, received):
        deliver(tiny_workspace(tmp_path, f'failure_webhook = "{url}"'), "2024Q4", rate="a lot")
        result = run_prudens("run", "2024Q4", "--until", "curves", "-w", tmp_path)
    assert result.exit_code == 1
    assert "'a lot'" in result.output
    assert "status 500" in result.output
    assert [message["steps"] for message in received] == [["rates"]]
    assert "a lot" not in str(received)
    assert SECRET not in result.output
    for path in tmp_path.rglob("*"):
        if path.is_file() and not path.read_bytes().startswith(b"[undertaking]"):
            assert SECRET.encode() not in path.read_bytes(), path


def test_a_mistyped_url_is_refused_without_being_quoted(tmp_path):
    tiny_workspace(tmp_path, f'failure_webhook = "htp://127.0.0.1/{SECRET}"')
    result = run_prudens("run", "2024Q4", "--until", "yields", "-w", tmp_path)
    assert result.exit_code == 1
    assert "operation.failure_webhook: Give a URL" in result.output
    assert SECRET not in result.output + query(tmp_path, "FROM history.quality_results").to_csv()
