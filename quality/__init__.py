"""Runs Great Expectations, and writes its Data Docs. The suites come from prudens/checks/."""
