"""Dagster's settings and services. The recipe is read from docs/how-to/deploying.md."""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from textwrap import dedent

import dagster as dg
import psutil
import pytest
import requests
import yaml

from pipeline.dagster.event_log import KeptOpenEventLog
from pipeline.dagster.home import daemon_environment, dagster_home
from pipeline.dagster.launch import open_instance
from prudens.errors import PrudensError
from tests.conftest import query, run_prudens
from tests.pipeline.operating import deliver, service, tiny_workspace
from tests.processes import PATIENCE_SECONDS

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[3] / "docs/how-to/deploying.md").read_text(encoding="utf-8")
PRUDENS = [sys.executable, "-c", "import pipeline.cli; pipeline.cli.main()"]
RUN = "run", "2024Q4", "--until", "curves", "-w"

on_posix = pytest.mark.skipif(os.name != "posix", reason="Stops services by process group.")


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    for variable in "DAGSTER_HOME", "DAGSTER_DISABLE_TELEMETRY":
        monkeypatch.delenv(variable, raising=False)
    workspace = tiny_workspace(tmp_path / "life", "quiet_seconds = 1")
    deliver(workspace, "2024Q4")
    return workspace


def block(first_words):
    blocks = [dedent(text) for text in re.findall(r"```\w+\n(.*?) *```", PAGE, re.DOTALL)]
    [found] = [text for text in blocks if text.startswith(first_words)]
    return found


def with_settings(workspace, text):
    path = dagster_home(workspace) / "dagster.yaml"
    path.write_text(text)
    return path


def test_the_page_gives_the_settings_that_prudens_writes(tiny):
    written = (dagster_home(tiny) / "dagster.yaml").read_text()
    assert yaml.safe_load(block("telemetry:")) == yaml.safe_load(written)


@pytest.mark.parametrize(
    ("text", "is_on"),
    [("", False), ("# Mine\nnux: {enabled: true}", False), ("telemetry: {enabled: true}", True)],
)
def test_telemetry_is_off_unless_it_is_turned_on(tiny, text, is_on):
    path = with_settings(tiny, text)
    for for_services in False, True:
        with open_instance(tiny, for_services=for_services) as instance:
            assert instance.telemetry_enabled is is_on
    assert ("DAGSTER_DISABLE_TELEMETRY" not in daemon_environment(tiny)) is is_on
    assert path.read_text() == text


def test_stock_dagster_reads_the_fast_log_of_a_moved_workspace(tiny, tmp_path):
    with open_instance(tiny) as instance:
        assert isinstance(instance.event_log_storage, KeptOpenEventLog)
    moved = tiny.root.rename(tmp_path / "moved")
    assert run_prudens(*RUN, moved).exit_code == 0
    assert not tiny.root.exists()
    with dg.DagsterInstance.from_config(str(moved / ".dagster")) as stock:
        [run] = stock.get_runs()
        assert stock.all_logs(run.run_id)[-1].dagster_event.is_job_success
        assert stock.get_materialized_partitions(dg.AssetKey("warehouse")) == {"2024Q4"}


def test_the_command_line_captures_no_output_unless_it_is_told_to(tiny, tmp_path):
    def manager(**options):
        with open_instance(tiny, **options) as instance:
            return type(instance.compute_log_manager).__name__

    assert manager() == "NoOpComputeLogManager"
    assert manager(for_services=True) == "LocalComputeLogManager"
    own = {
        "module": "dagster._core.storage.local_compute_log_manager",
        "class": "LocalComputeLogManager",
        "config": {"base_dir": str(tmp_path / "own")},
    }
    with_settings(tiny, yaml.dump({"compute_logs": own}))
    assert manager() == "LocalComputeLogManager"


def test_a_users_own_storage_is_kept(tiny, tmp_path):
    with_settings(tiny, yaml.dump({"storage": {"sqlite": {"base_dir": str(tmp_path / "own")}}}))
    with open_instance(tiny) as instance:
        assert not isinstance(instance.event_log_storage, KeptOpenEventLog)
    assert (tmp_path / "own/history/runs/index.db").exists()


@pytest.mark.parametrize("text", ["nux: [", "- a list", "telemetry: maybe", "no_such_key: 1"])
def test_bad_settings_are_refused_by_name(tiny, text):
    with_settings(tiny, text)
    with pytest.raises(PrudensError, match=r"dagster\.yaml"):
        open_instance(tiny)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def ask(port, question):
    """The web server's answer, or None while it is starting."""
    with suppress(requests.ConnectionError), requests.Session() as session:
        session.trust_env = False  # no proxy
        url = f"http://127.0.0.1:{port}/graphql"
        return session.post(url, json={"query": question}, timeout=120).json()["data"]


def statuses_in_the_ui(port):
    answer = ask(port, "{runsOrError {... on Runs {results {status}}}}")
    return answer and [run["status"] for run in answer["runsOrError"]["results"]]


@on_posix
def test_ui_starts_both_services_and_leaves_nothing_behind(tiny, tmp_path):
    with_settings(tiny, "# The user's own, which does not mention telemetry.")
    port, log = free_port(), tmp_path / "ui.log"
    command = [*PRUDENS, "ui", "-w", tiny.root, "--port", str(port)]
    with service(command, os.environ, tmp_path, log) as (process, wait_until):
        wait_until(lambda: statuses_in_the_ui(port) == ["SUCCESS"])
        started = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
        _, left = psutil.wait_procs(started, timeout=30)
        assert [each for each in left if each.status() != psutil.STATUS_ZOMBIE] == []
    assert "Traceback" not in log.read_text()
    assert not list(dagster_home(tiny).glob("logs/*")), "which is where telemetry collects"


@pytest.fixture
def postgres():
    """Yields the port of a new server on loopback, with the page's user and database."""
    psycopg2 = pytest.importorskip("psycopg2", reason="The postgres extra is not installed.")
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=""
    )
    if not found:
        pytest.skip("PostgreSQL's server is not installed: initdb is not found.")
    programs, port = Path(found).resolve().parent, free_port()
    user = "nobody" if os.geteuid() == 0 else None  # The server refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, timeout=PATIENCE_SECONDS)

        run(
            "initdb",
            "-U",
            "admin",
            "--auth-local=trust",
            "--auth-host=scram-sha-256",
            "-EUTF8",
            "--no-sync",
        )
        run("pg_ctl", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -F", "-w", "start")
        try:
            address = {"host": folder, "port": port, "user": "admin", "dbname": "postgres"}
            with closing(psycopg2.connect(**address)) as admin:
                admin.autocommit = True
                for statement in block("CREATE USER").splitlines():
                    admin.cursor().execute(statement)
            yield port
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


@on_posix
def test_the_two_services_close_a_quarter_on_postgresql(tiny, tmp_path, postgres):
    home, port = tmp_path / "dagster", free_port()

    def here(text):
        text = text.replace("/srv/venv/bin", sysconfig.get_path("scripts"))
        text = text.replace(":5432/", f":{postgres}/").replace("-p 3000", f"-p {port}")
        return text.replace("/srv/", f"{tmp_path}/")

    home.mkdir()
    (home / "dagster.yaml").write_text(block("telemetry:") + block("storage:"))
    (home / "workspace.yaml").write_text(block("load_from:"))
    lines = here(block("DAGSTER_HOME=") + block("DAGSTER_PG_URL=")).splitlines()
    environment = os.environ | dict(line.split("=", 1) for line in lines)
    daemon, webserver = (shlex.split(here(line)) for line in re.findall("ExecStart=(.*)", PAGE))

    subprocess.run(
        [*PRUDENS, *RUN, tiny.root], env=environment, check=True, timeout=PATIENCE_SECONDS
    )
    deliver(tiny, "2024Q4", rate=0.04)
    with (
        service(daemon, environment, home, tmp_path / "daemon.log") as (_, wait_until),
        service(webserver, environment, home, tmp_path / "webserver.log"),
    ):
        wait_until(lambda: statuses_in_the_ui(port) == ["SUCCESS", "SUCCESS"])
        listed = ask(
            port, "{repositoriesOrError {... on RepositoryConnection {nodes {location {name}}}}}"
        )
    assert listed["repositoriesOrError"]["nodes"] == [{"location": {"name": "prudens"}}]
    assert query(tiny.root, "FROM runs")["version"].tolist() == [2]
    assert not list(tmp_path.rglob("*.db")), "Nothing went to SQLite."
