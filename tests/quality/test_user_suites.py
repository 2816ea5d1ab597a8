"""A suite in expectations/ gates its table as Great Expectations would, and is only data."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from prudens.batches import Batches
from prudens.checks.suite_file import KNOWN_TYPES
from prudens.checks.user_suites import UserSuites
from prudens.inputs.files import InputFile
from prudens.tables.policies import POLICIES
from quality.judge import great_expectations_judge
from tests.projection import books

FILE = "expectations/policies.json"
BOOK = books.policies(
    {"sum_assured": 100.0, "entry_age": 30, "issue_date": pd.Timestamp("2010-01-01")},
    {"sum_assured": 200.0, "entry_age": None, "issue_date": pd.Timestamp("2012-01-01")},
    {"sum_assured": 300.0, "entry_age": 50, "issue_date": pd.Timestamp("2014-01-01")},
    {"sum_assured": 400.0, "entry_age": 60, "issue_date": pd.Timestamp("2016-01-01")},
    {"sum_assured": 100.0, "entry_age": 70, "issue_date": pd.Timestamp("2018-01-01")},
).assign(product=["term", "term", "saver", "term", "saver"])


def expect(kind, **kwargs):
    return {"type": f"expect_{kind}", "kwargs": kwargs}


def suites(*entries, name=FILE, content=None):
    content = json.dumps({"expectations": entries}).encode() if content is None else content
    return UserSuites.read([InputFile(name, content)], great_expectations_judge)


def result_of(entry, rows=None):
    read = suites(entry)
    read.require_readable()
    (result,) = read.apply({POLICIES: replace(Batches.of(BOOK), size=2) if rows is None else rows})
    return result


def at_most_150(**kwargs):
    return expect("column_values_to_be_between", column="sum_assured", max_value=150, **kwargs)


def test_a_failure_names_file_row_column_value_and_the_users_remedy():
    result = result_of(at_most_150() | {"description": "Within our limit", "notes": "Ask Sales."})
    assert result.blocks
    assert result.messages()[0] == (
        "policies.csv, row 3, column sum_assured, value '200': "
        f"fails “Within our limit ({FILE}, no. 1)”. Ask Sales."
    )


@pytest.mark.parametrize(
    ("entry", "rows"),
    [
        (at_most_150(), [3, 4, 5]),
        (at_most_150(mostly=0.4), []),  # The second batch alone would fail.
        (at_most_150(mostly=0.5), [3, 4, 5]),
        (at_most_150(result_format="BOOLEAN_ONLY"), [3, 4, 5]),
        (at_most_150(row_condition="product == 'term' and entry_age > 40"), [5]),
        (at_most_150(row_condition="entry_age.isnull()", condition_parser="pandas"), [3]),
        (at_most_150(row_condition='col("product")=="saver"'), [4]),
        (at_most_150(row_condition="issue_date >= '2014-01-01'"), [4, 5]),
        (
            expect(
                "column_distinct_values_to_contain_set",
                column="issue_date",
                value_set=["2012-01-01"],
            ),
            [],
        ),
        (expect("column_values_to_be_unique", column="sum_assured"), [2, 6]),
        (expect("column_values_to_be_increasing", column="sum_assured"), [6]),
        (expect("column_values_to_not_be_null", column="entry_age"), [3]),
        (expect("column_values_to_match_regex", column="product", regex="^t"), [4, 6]),
        (expect("column_values_to_be_between", column="issue_date", max_value="2016-01-01"), [6]),
        (
            expect("column_values_to_not_be_in_set", column="issue_date", value_set=["2012-01-01"]),
            [3],
        ),
        (
            expect("column_values_to_be_in_set", column="issue_date", value_set=["2012-01-01"]),
            [2, 4, 5, 6],
        ),
        (expect("column_max_to_be_between", column="issue_date", max_value="2018-01-01"), []),
        (
            expect(
                "column_pair_values_a_to_be_greater_than_b",
                column_A="sum_assured",
                column_B="entry_age",
            ),
            [3],
        ),
        (expect("column_sum_to_be_between", column="sum_assured", min_value=1100), []),
        (expect("table_row_count_to_equal", value=5), []),
        (expect("table_row_count_to_equal", value=2), [None]),
        (expect("column_to_exist", column="premium"), []),
        (expect("table_columns_to_match_set", column_set=["premium"], exact_match=False), []),
    ],
)
def test_a_batched_table_is_judged_as_a_whole(entry, rows):
    result = result_of(entry)
    assert not [each for each in result.problems if "cannot be applied" in each.cause]
    assert [problem.row for problem in result.problems] == rows


def test_a_measure_of_the_whole_column_is_shown():
    result = result_of(expect("column_mean_to_be_between", column="sum_assured", max_value=200))
    assert result.observed == "220"
    assert result.messages()[0].startswith("policies.csv, column sum_assured, value '220': fails")


def test_a_suite_as_the_library_saves_it_is_read():
    import great_expectations as gx
    from great_expectations.expectations.row_conditions import Column

    condition = Column("product").is_in(["term"]) & Column("entry_age").is_not_null() | (
        Column("entry_age") > Column("sum_assured")
    )
    expectation = gx.expectations.ExpectColumnValuesToBeBetween(
        column="sum_assured", max_value=150, row_condition=condition, severity="warning"
    )
    saved = json.dumps(gx.ExpectationSuite("ours", [expectation]).to_json_dict())
    (result,) = suites(content=saved.encode("utf-8-sig")).apply({POLICIES: BOOK})
    assert (result.severity, [each.row for each in result.problems]) == ("warning", [5])


def test_a_table_with_no_rows_is_judged_too():
    assert result_of(expect("table_row_count_to_be_between", min_value=1), POLICIES.empty()).blocks
    assert result_of(at_most_150(), POLICIES.empty()).success


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (at_most_150(max_valu=1), "max_valu: extra fields not permitted"),
        (at_most_150(mostly=7), "mostly"),
        (expect("column_values_to_be_between", max_value=1), "column: field required"),
        (expect("column_values_to_match_regex", column="product", regex="(t"), "missing )"),
        (expect("column_values_to_be_between", column="product", max_value=1), "cannot be applied"),
        (expect("column_values_to_be_null", column="premum"), "Did you mean premium?"),
        (at_most_150(row_condition="prodct == 'term'"), "Did you mean product?"),
    ],
)
def test_an_expectation_that_cannot_be_applied_blocks_even_as_a_warning(entry, message):
    result = result_of(entry | {"severity": "warning"})
    (found,) = result.messages()
    assert result.blocks
    assert found.startswith(f"{FILE}: expectation 1 cannot be applied")
    assert message in found


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (suites(content=b'{\n"expectations": [,]}'), "not JSON, at line 2, character 18"),
        (suites(content=b"\xff\x00\xfe"), "Save it as plain JSON"),
        (suites(content=b"[" * 100_000), "Save it as plain JSON"),
        (suites(content=b'{"expectations": [1], "expectations": []}'), "key expectations twice"),
        (suites(content=b"[]"), "lists no expectations"),
        (suites(), "lists no expectations"),
        (suites("text"), "expectation 1: it needs a type and kwargs"),
        (
            suites(at_most_150(), expect("column_values_to_be_betwen")),
            "2: expect_column_values_to_be_betwen is not one",
        ),
        (suites({"type": "unexpected_rows_expectation"}), "need no SQL"),
        (suites(expect("column_values_to_match_json_schema")), "need no SQL, schema or code"),
        (suites(at_most_150() | {"severity": "warn"}), "Did you mean warning?"),
        (suites(at_most_150(row_condition="issue_date == '2014-01-01'")), "with >= and <="),
        (suites(at_most_150() | {"mostly": 0.5}), "mostly has no meaning outside kwargs"),
        (suites(at_most_150(min_value={"$PARAMETER": "x"})), "no parameters"),
        (
            suites(expect("column_max_to_be_between", column="issue_date", max_value="2020-13-01")),
            "not a date",
        ),
        (suites(at_most_150(), name="expectations/polices.json"), "Did you mean policies?"),
        (suites(at_most_150(), name="expectations/runs.json"), "not a table that a suite can gate"),
        (suites(at_most_150(), name="expectations/policies.json.txt"), "would gate nothing"),
        (suites(at_most_150(), name="expectations/old/policies.json"), "would gate nothing"),
        (
            suites(at_most_150(), name="expectations/capital.json"),
            "capital has no column sum_assured",
        ),
    ],
)
def test_a_broken_suite_is_refused_with_its_cause(read, message):
    (fault,) = read.faults
    assert str(fault).startswith("expectations/")
    assert message in str(fault)
    assert read.readability[0].blocks


def test_another_file_in_the_folder_is_named_as_unread():
    (unread,) = suites(name="expectations/notes.md").passed_over
    assert str(unread).startswith("expectations/notes.md: not read")
    assert not suites(name="expectations/README.md").passed_over


def comparison(column="premium", parameter=1, operator="=="):
    return {
        "type": "comparison",
        "column": {"name": column},
        "operator": operator,
        "parameter": parameter,
    }


@pytest.mark.parametrize(
    "condition",
    [
        "premium.to_csv('written.csv')",
        "@pd.Series([1]).to_csv('written.csv')",
        "premium.__class__ == 1",
        "premium.to_csv('written.csv').isnull()",
        "`premium` > 1",
        "product * 9999999999 == 'a'",
        {"type": "pass_through", "pass_through_filter": "premium.to_csv('written.csv')"},
        {"type": "or", "conditions": [comparison(), "premium.to_csv('written.csv')"]},
        comparison(column="premium.to_csv('written.csv')"),
        comparison(operator=".to_csv('written.csv') =="),
        comparison(parameter="`"),
        comparison(parameter={"a": 1}),
        {"type": "python"},
    ],
)
def test_a_row_condition_that_could_run_code_is_refused(condition):
    read = suites(at_most_150(row_condition=condition, condition_parser="pandas"))
    assert "does more than compare" in str(read.faults[0])
    assert not read.by_table


def test_a_condition_that_no_row_meets_draws_a_warning():
    result = result_of(at_most_150(row_condition="product == 'trem'"))
    assert (result.severity, result.success) == ("warning", False)
    assert "expectation 1 applies to no row" in result.messages()[0]


def test_an_unexpected_distinct_value_is_shown():
    entry = expect("column_distinct_values_to_be_in_set", column="product", value_set=["term"])
    assert "saver" in result_of(entry).problems[0].value


def test_each_known_type_is_the_librarys_and_no_sound_one_breaks_on_a_table_with_no_rows():
    from great_expectations.expectations.registry import get_expectation_impl

    pair = ["sum_assured", "premium"]
    arguments = {
        **{"column_A": "sum_assured", "column_B": "premium", "column_list": pair},
        **{"column_set": pair, "value_set": [1], "value_pairs_set": [[1, 1]], "value": 1},
        **{"regex": "a", "regex_list": ["a"], "strftime_format": "%Y", "sum_total": 1},
        **{"type_": "float64", "type_list": ["float64"], "threshold": 3, "double_sided": True},
        **{"min_value": 1, "quantile_ranges": {"quantiles": [0.5], "value_ranges": [[0, 1]]}},
    }
    broken = []
    for kind in sorted(KNOWN_TYPES):
        on_text = any(word in kind for word in ("regex", "length", "parseable", "strftime"))
        known = arguments | {"column": "product" if on_text else "premium"}
        fields = get_expectation_impl(kind).__fields__
        read = suites({"type": kind, "kwargs": {k: v for k, v in known.items() if k in fields}})
        assert not read.faults
        broken += map(str, read.wrong_arguments(POLICIES))
    assert not broken
