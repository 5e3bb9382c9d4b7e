"""Models fitted on the whole record, the forecasts that they issue, and how those turned out."""
