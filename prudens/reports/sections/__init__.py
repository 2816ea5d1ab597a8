"""Holds the report's sections, by topic. A function marked `@section` needs no registering.

    @section(order=200)
    def lapses(results: QuarterResults) -> ReportSection | None:
        if not (forecast := results.row("lapse_forecast")):
            return None
        rate = forecast.figure("expected", RATE)
        return ReportSection("Lapses", [Text("We expect ", rate, ".")])

The building blocks are in `blocks`, the formats in `numbers` and the queries in `results`. Write
each number as a `ReportFigure`, not a string: the tests then check it against the warehouse.

Orders: 100s the market and curves, 200s lapses, 300s provisions, 400s capital, 500s sensitivities
and other rules, 600s movements and history, 900s the audit trail.
"""
