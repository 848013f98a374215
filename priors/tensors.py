"""PyTensor's functions, for the type checker: their own annotations say that most return None."""

from typing import Any

import pytensor.tensor

pt: Any = pytensor.tensor
