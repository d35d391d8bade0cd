"""The statistics of a validation study. The unit of every test and interval is the person."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
