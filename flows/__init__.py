"""Everything that the `sealpop` command does, as Python calls. See docs/python.md."""

import lazy_loader

# The names are in __init__.pyi. Each is loaded on first use, because
# a query should not wait for PyMC or Prefect.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
