"""The two ways in which an analysis can decline to run."""


class InputError(ValueError):
    """The data or the settings are wrong. The message says where, and what to do."""


class NotEnoughData(InputError):
    """The data are sound but cannot support this step. A full run skips it."""


class NeedsRefit(NotEnoughData):
    """The stored fit that a step builds on is missing, or too old to serve."""
