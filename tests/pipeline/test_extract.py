"""A made-up policy system's extract, with statuses, covers and instalments, from check to sign."""

import pytest

from prudens.examples.workspace import write_example
from tests.conftest import edit, query, run_prudens

pytestmark = pytest.mark.slow

EXTRACT = """\
policy_id,cover,product,Stanje,sex,entry_age,issue_date,term_years,premium_frequency,sum_assured,\
premium_instalment,Agent
1,main,endowment,A,M,40,2011-01-01,20,12,900000,3750,x
1,rider,term,A,M,40,2011-01-01,20,12,500000,300,x
paid_up,main,endowment,K,M,40,2011-01-01,20,12,300000,3750,x
single,main,endowment,A,M,40,2011-01-01,20,0,300000,0,x
gone,main,endowment,S,M,40,1990-01-01,20,,,,x
"""
MAPPING = """
[inputs.policies]
columns.status = "Stanje"
codes.status = { A = "in_force", K = "paid_up", S = "lapsed" }
"""


def test_from_the_refusal_to_a_signature_that_holds_the_open_warnings(tmp_path):
    folder = tmp_path / "insurer"
    write_example("belgrade", folder, 10)
    settings, policies = folder / "prudens.toml", folder / "inputs/2018Q4/policies.csv"
    settings.write_text(settings.read_text("utf-8") + MAPPING, "utf-8")
    policies.write_text(EXTRACT)
    (folder / "inputs/tariffs.pdf").touch()
    unread = '1 file is not read: "tariffs.pdf"', '1 column is not read: "Agent"'

    def prudens(command, *arguments, status=0):
        result = run_prudens(command, *arguments, "-w", folder)
        assert result.exit_code == status, result.output
        return result.output

    def close():
        return prudens("run", "2018Q4", "--until", "provisions")

    refusal = prudens("check", "2018Q4", status=1)
    assert all(each in refusal for each in unread)

    edit(settings, "strict = true", "strict = false")
    output, page = close(), (folder / "reports/2018Q4/report.html").read_text("utf-8")
    assert all(each in output for each in (*unread, "Rows left out of policies: 1 lapsed."))
    first_screen = page.partition("<main>")[0]
    assert all(each in first_screen for each in ("tariffs.pdf", "Agent"))

    results = query(folder, "FROM policy_results").set_index(["policy_id", "cover"])
    assert len(results) == 4
    figures = results[["best_estimate", "surrender_value"]]
    assert figures.loc["paid_up", "main"].tolist() == figures.loc["single", "main"].tolist()
    assert figures.loc["paid_up", "main"].min() > 0

    both = prudens("explain", "2018Q4", "--policy", "1")
    assert all(f"{each:,.2f}" in both for each in results.loc["1", "best_estimate"])
    assert "cover,month," in both
    choice = prudens("explain", "2018Q4", "--policy", "1", "--cover", "other", status=1)
    assert 'Give --cover "main" or --cover "rider"' in choice
    rider = prudens("explain", "2018Q4", "--policy", "1", "--cover", "rider")
    assert f"{results.loc[('1', 'rider'), 'best_estimate']:,.2f}" in rider

    # The same figures with one warning fewer are a new version, so that the report is right.
    edit(settings, "ignore = []", 'ignore = ["Agent"]')
    assert "Published as version 2" in close()

    edit(policies, "500000,300", "600000,300")
    close()
    assert "1 row changed (1 rider: sum_assured" in " ".join(
        prudens("diff", "2018Q4@2", "2018Q4@3").split()
    )

    assert unread[0] in prudens("sign", "2018Q4", "--by", "A. Signer")
    [recorded] = query(folder, "FROM history.sign_offs")["warnings"]
    assert unread[0] in recorded
    assert unread[1] not in recorded
    assert "is verified" in prudens("verify", "2018Q4")
