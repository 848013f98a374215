"""Bayesian management strategy evaluation for fisheries.

    import fishmse as fm

    fit = fm.fit(fm.example_stock("south-atlantic-albacore"))
    fit.evaluate([fm.ConstantCatch(20), fm.IRate()]).summary()

`fishmse.studies` runs whole studies. `priors`, `conditioning`, `simulate`, `procedures`,
`performance` and `report` are the parts. Each name loads when it is first used, so that the command
line starts at once; `__init__.pyi` lists them.
"""

import lazy_loader

from .runtime.private_cache import shelter_libraries

__version__ = "0.1.0"

shelter_libraries()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
