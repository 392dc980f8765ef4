"""Realized measures and jump tests for panels of intraday prices.

The public interface is the names in `__init__.pyi`; the subpackages are private. Each name is
imported when it is first used, so that `import gpujump` is instant.
"""

import lazy_loader as _lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
