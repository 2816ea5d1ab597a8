"""The warehouse follows store/: when it is lost, and when the format moves on."""

import json

import duckdb
import pytest
import typer

from pipeline.cli import app
from prudens import workspace
from prudens.warehouse import journal, migration
from tests.conftest import edit, query, run_prudens
from tests.warehouse.tiny import RUN, files_in

REOPEN = "reopen", "2018Q4", "--reason", "Late rates"


def sql(folder, text="FROM sign_offs"):
    return run_prudens("sql", text, "-w", folder)


def contents(folder):
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as warehouse:
        names = warehouse.sql("SELECT table_name FROM duckdb_tables()").fetchall()
        return {name: warehouse.sql(f"FROM history.{name}").fetchall() for (name,) in names}


def test_missing_warehouse_is_rebuilt_without_the_inputs(signed):
    before = contents(signed)
    (signed / "warehouse.duckdb").unlink()
    (signed / "inputs/rates.csv").unlink()
    assert "Chief Actuary" in sql(signed).stdout
    assert contents(signed) == before


def test_nothing_is_rebuilt_from_an_altered_store(signed):
    digest = query(signed, "FROM lineage WHERE asset = 'curves'")["hash"][0]
    (signed / "store/objects" / digest).write_bytes(b"altered")
    (signed / "warehouse.duckdb").unlink()
    result = sql(signed)
    assert result.exit_code == 1
    assert digest in result.stderr
    assert not list(signed.glob("*.duckdb*"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("warehouse.duckdb", "not a database", "move it away"),
        ("store/format", "one", "should hold one whole number"),
        ("store/journal/000001.json", "[]", "000001.json is missing or damaged"),
        ("store/journal/000002.json", '{"quarter": "2018', "000002.json is missing or damaged"),
    ],
)
def test_damage_is_named(signed, name, content, message):
    (signed / name).write_text(content)
    result = sql(signed)
    assert result.exit_code == 1
    assert message in result.stderr


def test_deleting_a_signature_does_not_unlock_the_quarter(signed):
    (signed / "store/journal/000002.json").unlink()
    assert "Restore store/ from a backup" in run_prudens(*RUN, "-w", signed).stderr


def test_warehouse_of_another_store_is_not_added_to(signed):
    run_id = query(signed, "FROM runs")["run_id"].item()
    edit(signed / "store/journal/000001.json", run_id, "another")
    assert "built from another store/" in run_prudens(*REOPEN, "-w", signed).stderr


def commands_with_a_workspace():
    for name, command in typer.main.get_command(app).commands.items():
        if any("-w" in parameter.opts for parameter in command.params):
            arguments = [name]
            for parameter in filter(lambda each: each.required, command.params):
                arguments += [option for option in parameter.opts if option.startswith("--")]
                arguments.append("pack.zip" if parameter.metavar == "FILE.zip" else "2018Q4")
            if arguments == ["explain", "2018Q4"]:  # it needs an item or a policy
                arguments.append("scr")
            yield pytest.param(arguments, id=name)


@pytest.mark.parametrize("arguments", list(commands_with_a_workspace()))
def test_every_command_refuses_a_newer_format_and_writes_nothing(signed, arguments, monkeypatch):
    monkeypatch.chdir(signed)
    (signed / "store/format").write_text(f"{workspace.FORMAT_VERSION + 1}\n")
    before = files_in(signed)
    result = run_prudens(*arguments, "-w", signed)
    assert result.exit_code == 1
    assert "Upgrade Prudens" in result.stderr
    assert files_in(signed) == before


def test_newer_warehouse_is_refused(signed):
    with duckdb.connect(signed / "warehouse.duckdb") as warehouse:
        warehouse.execute("UPDATE history.warehouse_state SET format_version = 99")
    for result in sql(signed), run_prudens(*REOPEN, "-w", signed):
        assert "has format 99" in result.stderr


def test_newer_entry_is_refused(signed):
    edit(signed / "store/journal/000002.json", '"format": ', '"format": 9')
    assert "Upgrade Prudens" in sql(signed).stderr


def test_every_earlier_format_has_its_migration():
    assert sorted(migration.MIGRATIONS) == list(range(1, workspace.FORMAT_VERSION))


def test_migration_to_a_made_up_next_format(signed, monkeypatch, request):
    """As if today's format called the signer `name`, and the next one renamed it to `by`."""
    today = workspace.FORMAT_VERSION
    edit(signed / "store/journal/000002.json", '"by"', '"name"')
    (signed / "store/journal-end").unlink()  # it would show that edit
    entries, curves = files_in(signed / "store/journal"), contents(signed)["curves"]

    def rename(fields):
        return {"by" if key == "name" else key: value for key, value in fields.items()}

    request.addfinalizer(journal._parsed.cache_clear)
    with monkeypatch.context() as upgrade:
        upgrade.setattr(workspace, "FORMAT_VERSION", today + 1)
        upgrade.setitem(migration.MIGRATIONS, today, rename)
        assert "Chief Actuary" in sql(signed).stdout
        assert run_prudens(*REOPEN, "-w", signed).exit_code == 0

    assert contents(signed)["curves"] == curves
    assert (signed / f"warehouse-format-{today}.duckdb").exists()
    assert entries.items() < files_in(signed / "store/journal").items()
    assert json.loads((signed / "store/journal/000003.json").read_text())["format"] == today + 1
    assert "Upgrade Prudens" in sql(signed).stderr


def test_columns_of_a_later_release_are_added_on_reading(signed):
    with duckdb.connect(signed / "warehouse.duckdb") as warehouse:
        warehouse.execute("ALTER TABLE history.sign_offs DROP COLUMN reason")
        warehouse.execute("UPDATE history.warehouse_state SET schema_hash = 'earlier'")
    assert sql(signed, "SELECT signed_by, reason FROM sign_offs").stdout.endswith("Actuary,\n")
