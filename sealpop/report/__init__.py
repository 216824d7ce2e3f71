"""The report: answers in words, tables, plots and one self-contained page."""
