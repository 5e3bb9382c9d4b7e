"""The general table reader: which cells are dates, stations and amounts."""
