"""The published single-colony estimators, and survey planning."""
