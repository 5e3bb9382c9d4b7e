"""`precip-tune diagnose`."""

from typing import TYPE_CHECKING

from precip_tune.cli import options
from precip_tune.cli.option_groups import Reading, with_read_options
from precip_tune.cli.output import note, number, print_json, say
from precip_tune.cli.tables import print_table

if TYPE_CHECKING:
    from precip_tune.data.record import Record
    from precip_tune.diagnostics.finding import Finding


@with_read_options
def diagnose(
    data: options.Pieces,
    as_json: options.Json = False,
    plot: options.Plot = None,
    *,
    reading: Reading,
) -> None:
    """Test a record for trend, jump, cycle, stationarity, normality and memory.

    \b
    precip-tune diagnose rain.csv --plot rain.png
    precip-tune diagnose rain.csv --period annual --json
    """
    from precip_tune.api.diagnose import diagnosis_json, findings_of
    from precip_tune.data.read import load_record, one_source
    from precip_tune.diagnostics.faults import record_warnings

    record = load_record(one_source(data), reading)
    for sentence in (record.summary, *record_warnings(record)):
        note(sentence)
    findings = findings_of(record)
    if plot:
        from precip_tune.report.files import save_chart
        from precip_tune.report.plots import diagnosis_chart

        note(f"Drew {save_chart(diagnosis_chart(record), plot)}")
    if as_json:
        print_json(diagnosis_json(record, findings))
    else:
        _print(record, findings)


def _print(record: "Record", findings: "list[Finding]") -> None:
    from precip_tune.api.diagnose import correlations_of

    rows = [
        [each.title, each.reading, number(each.statistic, ".5g"), each.pvalue_text]
        for each in findings
    ]
    print_table(["test", "reading, at the 5% level", "statistic", "p"], rows, left=2)
    say()
    for name, found in correlations_of(record).items():
        lags = ", ".join(map(str, found["significant_lags"])) or "none"
        say(f"Significant lags in the ACF or PACF of the {name}: {lags}.")
    if record.calendar.steps_per_year > 1:
        unit = record.calendar.unit
        say(f"Anomalies are totals minus their {unit}'s mean. Ljung-Box and Hurst use them.")
