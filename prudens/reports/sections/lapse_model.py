"""Reports the macro lapse model: its fit, forecast, backtest and diagnostics."""

from collections.abc import Iterator, Sequence

from prudens.assumptions.lapses import fading_rates
from prudens.reports.blocks import (
    Alert,
    Block,
    Chart,
    Heading,
    ReportSection,
    ReportTable,
    TableRow,
    Text,
    section,
)
from prudens.reports.charts import PERCENT, WHOLE, Axis, Colour, Mark, Series, plot
from prudens.reports.drawing import column, forecast_band, series
from prudens.reports.numbers import COUNT, NUMBER, RATE, YEAR, Format, ReportFigure
from prudens.reports.results import QuarterResults, ResultRow

_MEASURES = {
    "r_squared": ("R²", Format(3)),
    "adjusted_r_squared": ("Adjusted R²", Format(3)),
    "aic": ("AIC", Format(1)),
    "bic": ("BIC", Format(1)),
    "split_rmse": ("Error on the later years, series as chosen", RATE),
    "backtest_rmse": ("Error in the backtest, series chosen afresh", RATE),
}
_TESTS = {
    "kpss": "KPSS",
    "adf": "Augmented Dickey-Fuller",
    "outlier": "Largest studentised residual",
    "cooks_distance": "Cook's distance",
    "vif": "Variance inflation",
    "ljung_box": "Ljung-Box",
    "breusch_pagan": "Breusch-Pagan",
    "breusch_pagan_studentised": "Breusch-Pagan, studentised",
    "shapiro_wilk": "Shapiro-Wilk",
}
_SUBJECTS = {"lapse_rate": "lapse rate"}
_FOUR_DECIMALS = Format(4)
_YEAR, _LAPSE_RATE = Axis("", WHOLE), Axis("Lapse rate", PERCENT)
_RESIDUAL = Axis("Standardised residual", covering=(-2, 2))
_SMALL_PX = 170
_YEARS_AT_THE_MEAN = 4


@section(order=210)
def lapse_model(results: QuarterResults) -> ReportSection | None:
    """Return the section on the lapse forecast, or None if there is no forecast."""
    if not (forecast := results.row("lapse_forecast")):
        return None
    fit = results.rows("lapse_fit", by=["year"])
    return ReportSection(
        "Lapse forecast",
        [
            Text(
                "The lapse rate forecast for ",
                forecast.figure("year", YEAR),
                " is ",
                forecast.figure("expected", RATE),
                ". Its 0.5% and 99.5% quantiles are ",
                forecast.figure("lower", RATE),
                " and ",
                forecast.figure("upper", RATE),
                ".",
                *_with_macro(forecast),
            ),
            _later_years(forecast),
            *_verdict(results),
            _fit(fit, forecast),
            *_path(forecast),
            *_backtest(results.rows("lapse_backtest", by=["year"])),
            _coefficients(results),
            _comparison(results),
            Heading("Diagnostics"),
            *_residuals(fit),
            *_correlograms(results),
            _tests(results),
        ],
    )


def _with_macro(forecast: ResultRow) -> list[str | ReportFigure]:
    """Return a sentence on the wider quantiles, which an earlier release did not store."""
    if forecast.values.get("macro_move") is None:
        return []
    lower, upper = (forecast.figure(f"{end}_with_macro", RATE) for end in ("lower", "upper"))
    return [" With a year's move in the macro series they widen to ", lower, " and ", upper, "."]


def _later_years(forecast: ResultRow) -> Text:
    """Return a paragraph on what the projection makes of the forecast after its one year."""
    if not forecast.values.get("fade_years"):
        return Text("Products that follow this one-year forecast keep it for every later year.")
    return Text(
        "Products that follow the forecast return to the long-run mean of ",
        forecast.figure("long_run_mean", RATE),
        " within ",
        forecast.figure("fade_years", COUNT),
        " year." if forecast["fade_years"] == 1 else " years.",
    )


def _path(forecast: ResultRow) -> Iterator[Chart]:
    """Yield a chart of the rate in each projected year, unless the forecast is held flat."""
    if not forecast.values.get("fade_years"):
        return
    mean = forecast["long_run_mean"]
    rates = fading_rates(forecast["expected"], mean, forecast["fade_years"]).tolist()
    rates += [mean] * _YEARS_AT_THE_MEAN
    path = Series("", list(range(1, len(rates) + 1)), rates, "line_points", Colour.RED)
    title, x_axis = "From the forecast to the long-run mean", Axis("Projection year", WHOLE)
    yield Chart(plot(title, [path], x=x_axis, y=_LAPSE_RATE, height_px=_SMALL_PX))


def _verdict(results: QuarterResults) -> Iterator[Block]:
    """Yield a paragraph on whether the model beat a constant rate in the backtest."""
    score = results.row("lapse_comparison", measure="backtest_rmse")
    if not score or not score["better"]:
        yield Alert("No past year could be forecast, so the model is untested on unseen data.")
        return
    wins = score["better"] == "model"
    yield (Text if wins else Alert)(
        f"In the backtest the model did {'better' if wins else 'no better'} than a constant "
        "rate: its error is ",
        score.figure("model", RATE),
        " against ",
        score.figure("constant", RATE),
        ", over ",
        score.figure("years", COUNT),
        " year." if score["years"] == 1 else " years.",
    )


def _fit(fit: Sequence[ResultRow], forecast: ResultRow) -> Chart:
    title = "Actual, fitted and forecast"
    drawn = [
        series("Actual", fit, "year", "actual", "line_points", Colour.NAVY),
        series("Fitted", fit, "year", "fitted", "dashed", Colour.ORANGE),
        series("Forecast", [forecast], "year", "expected", "points", Colour.RED),
    ]
    band = forecast_band("99% prediction interval", [forecast], Colour.RED)
    return Chart(plot(title, drawn, x=_YEAR, y=_LAPSE_RATE, bands=[band]))


def _backtest(trials: Sequence[ResultRow]) -> Iterator[Chart]:
    if not trials:
        return
    title = "Backtest: each year from those before it"
    drawn = [
        series("Actual", trials, "year", "actual", "line_points", Colour.NAVY),
        series("Model", trials, "year", "expected", "line_points", Colour.RED),
        series("Constant rate", trials, "year", "constant", "dashed", Colour.GREY),
    ]
    band = forecast_band("99% prediction interval", trials, Colour.RED)
    yield Chart(plot(title, drawn, x=_YEAR, y=_LAPSE_RATE, bands=[band]))


def _coefficients(results: QuarterResults) -> ReportTable:
    terms = results.rows("lapse_model", by=["term", "lag"])
    family, link = results.settings["lapse.family"], results.settings["lapse.link"]
    return ReportTable(
        "Coefficients",
        ["Term", "Lag in years", "Estimate", "Standard error", "p-value"],
        [
            [row["term"], row.figure("lag", COUNT)]
            + [row.figure(name, _FOUR_DECIMALS) for name in ("estimate", "std_error", "p_value")]
            for row in sorted(terms, key=lambda row: row["lag"] is not None)
        ],
        f"A generalised linear model of the {family} family, with the {link} link.",
    )


def _comparison(results: QuarterResults) -> ReportTable:
    scores = {row["measure"]: row for row in results.rows("lapse_comparison", by=["measure"])}
    return ReportTable(
        "The model against a constant rate",
        ["Measure", "Years", "Model", "Constant", "Better"],
        [
            [
                label,
                row.figure("years", COUNT),
                row.figure("model", format),
                row.figure("constant", format),
                (row["better"] or "").capitalize(),
            ]
            for measure, (label, format) in _MEASURES.items()
            if (row := scores.get(measure))
        ],
        "Errors are root mean squares. Only the backtest is free of hindsight.",
    )


def _residuals(fit: Sequence[ResultRow]) -> Iterator[Chart]:
    title = "Residuals by year"
    stems = series("", fit, "year", "standardised_residual", "stems", Colour.NAVY)
    yield Chart(plot(title, [stems], x=_YEAR, y=_RESIDUAL, height_px=_SMALL_PX))

    title = "Residuals against the normal distribution (Q-Q)"
    largest_quantile = max((abs(row["normal_quantile"] or 0) for row in fit), default=0)
    drawn = [
        Series(
            "If normal",
            [-largest_quantile, largest_quantile],
            [-largest_quantile, largest_quantile],
            "dashed",
            Colour.GREY,
        ),
        series("Residuals", fit, "normal_quantile", "standardised_residual", "points", Colour.NAVY),
    ]
    x_axis = Axis("Normal quantile")
    yield Chart(plot(title, drawn, x=x_axis, y=_RESIDUAL, height_px=_SMALL_PX))


def _correlograms(results: QuarterResults) -> Iterator[Chart]:
    x_axis, y_axis = Axis("Lag in years", WHOLE), Axis("Autocorrelation", covering=(-1, 1))
    for subject in ("residuals", "lapse_rate"):
        if not (rows := results.rows("lapse_correlogram", by=["lag"], subject=subject)):
            continue
        title = f"Correlogram of the {_SUBJECTS.get(subject, subject)}"
        stems = Series("", column(rows, "lag"), column(rows, "autocorrelation"), "stems")
        bounds = [Mark("95% bounds of white noise", s * rows[0]["bound"]) for s in (1, -1)]
        drawing = plot(title, [stems], x=x_axis, y=y_axis, y_marks=bounds, height_px=_SMALL_PX)
        yield Chart(drawing)


def _tests(results: QuarterResults) -> ReportTable:
    tests = results.rows("lapse_diagnostics", by=["assumption", "test", "subject"])
    return ReportTable(
        "Tests of the assumptions",
        ["Assumption", "Verdict", "Test", "Statistic", "p-value"],
        [
            TableRow(
                [
                    row["assumption"],
                    row["verdict"].capitalize(),
                    f"{_TESTS.get(row['test'], row['test'])}: "
                    f"{_SUBJECTS.get(row['subject'], row['subject'])}",
                    row.figure("statistic", NUMBER),
                    row.figure("p_value", Format(3)),
                ],
                "alert" if row["verdict"] == "violated" else "",
            )
            for row in tests
        ],
        "With few years, a test seldom detects a violation. KPSS p-values stop at 0.01 and 0.1.",
    )
