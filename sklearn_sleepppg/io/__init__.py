"""Reading recordings and hypnograms from the files that devices and labs write."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
