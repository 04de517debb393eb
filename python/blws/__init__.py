"""Robust PCA, matrix completion and partial SVD by block Lanczos with warm start."""

from typing import TYPE_CHECKING, Any

from ._background import BackgroundModel, BackgroundReport
from ._clean import Cleaning, CleanReference, CleanReport, clean, load_reference
from ._complete import Completion, HeldOut, Suspect, complete, load
from ._inputs import SparsePlusLowRank
from ._recommend import Recommendations, Recommender, fit_recommender
from ._report import ConvergenceWarning, DataWarning, Report
from ._split import RobustPcaReport, RobustPcaResult, estimate_noise, robust_pca
from ._stream import ForegroundMask, RobustPcaStream, StreamedColumns, StreamReport
from ._svd import (
    Backend,
    LowRank,
    PartialSvd,
    Shrunk,
    Thresholder,
    partial_svd,
    shrink_singular_values,
)

if TYPE_CHECKING:
    from ._estimators import LowRankImputer as LowRankImputer
    from ._estimators import RobustPCA as RobustPCA
    from ._estimators import TableCleaner as TableCleaner


__version__ = "0.1.0"
__all__ = [
    "Backend",
    "BackgroundModel",
    "BackgroundReport",
    "CleanReference",
    "CleanReport",
    "Cleaning",
    "Completion",
    "ConvergenceWarning",
    "DataWarning",
    "ForegroundMask",
    "HeldOut",
    "LowRank",
    "PartialSvd",
    "Recommendations",
    "Recommender",
    "Report",
    "RobustPcaReport",
    "RobustPcaResult",
    "RobustPcaStream",
    "Shrunk",
    "SparsePlusLowRank",
    "StreamReport",
    "StreamedColumns",
    "Suspect",
    "Thresholder",
    "clean",
    "complete",
    "estimate_noise",
    "fit_recommender",
    "load",
    "load_reference",
    "partial_svd",
    "robust_pca",
    "shrink_singular_values",
]
_ESTIMATORS = ("LowRankImputer", "RobustPCA", "TableCleaner")


def __dir__() -> list[str]:
    return sorted([*__all__, *_ESTIMATORS, "__version__"])


def __getattr__(name: str) -> Any:
    """The estimators are imported on first use, because scikit-learn is optional."""
    if name not in _ESTIMATORS:
        raise AttributeError(f"module 'blws' has no attribute {name!r}")
    try:
        from . import _estimators
    except ImportError as error:
        message = f"blws.{name} needs scikit-learn 1.6 or later: pip install scikit-learn"
        raise ImportError(message) from error
    return getattr(_estimators, name)
