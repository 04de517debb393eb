"""Picks the compiled core for this processor, and its part for a scalar type."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from . import _core as core
elif find_spec("blws._processor") and import_module("blws._processor").has_avx2:
    from . import _core_avx2 as core
elif find_spec("blws._core"):
    from . import _core as core
else:
    raise ImportError(
        "blws was built on a processor with AVX2, which this one lacks. Install it again here, or "
        "build it with: pip wheel . -C cmake.define.BLWS_PYTHON_PORTABLE=ON"
    )


def core_for(dtype: np.dtype[Any]) -> "core.Scalar":
    part: core.Scalar = getattr(core, dtype.name)
    return part
