"""The default study on a panel of real records, beside climatology and statsforecast."""
