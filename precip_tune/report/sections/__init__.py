"""The sections of a study's report, one to a file."""
