"""Epidemic forecasting for sktime.

The public names are those listed in ``__init__.pyi``. They load on first use, so that the command
line can answer without importing sktime. Submodules are no part of the API.
"""

import lazy_loader

from .saving._old_names import serve_old_names as _serve_old_names

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_serve_old_names()
