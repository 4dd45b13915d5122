"""Bayesian fish growth in Python and Stan.

``__init__.pyi`` lists the names. Each is imported on first use, so ``import vbgbayes`` is instant.
"""

import sys

from vbgbayes.lazy import exports, find

__getattr__, _NAMES = exports(__name__, __file__)
__all__ = ["dynamics", *_NAMES]
if "rpycall" in sys.modules:  # This Python runs within R.
    find("from_r.connect")(__name__)


def __dir__() -> list[str]:
    return list(__all__)
