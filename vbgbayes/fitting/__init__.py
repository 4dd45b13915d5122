"""What models share. ``__init__.pyi`` lists the names that a model is built from."""

from vbgbayes.lazy import exports

__getattr__, __all__ = exports(__name__, __file__)
