"""Fit the sea-level muon spectrum to fluxes measured deep in water, ice or rock.

The public names are those in `__all__`, and those in `fitkit.formulae`. Other modules are internal.
Each name loads on first use, so that a command pays only for what it needs.

>>> result = fitkit.fit("baikal")
>>> round(result.values["gamma"], 1)
2.7
"""

import lazy_loader as _lazy_loader

from fitkit.version import __version__ as __version__

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
