"""Partial SVD and singular value thresholding."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ._inputs import Array, as_operator, plain_keywords, shape_of
from ._native import core_for
from ._report import Callback, Report, checked_report, watched

if TYPE_CHECKING:
    from ._core import _Shrunk

BackendName = Literal["auto", "blws", "lanczos", "full"]


@dataclass(frozen=True, eq=False, repr=False)
class LowRank:
    """The matrix U diag(s) Vh. It unpacks as NumPy's SVD does: U, s, Vh."""

    U: Array
    s: Array
    V: Array

    @property
    def Vh(self) -> Array:
        return self.V.conj().T

    @property
    def rank(self) -> int:
        return len(self.s)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.U), len(self.V)

    def dense(self) -> Array:
        """Forms the matrix."""
        matrix: Array = (self.U * self.s) @ self.Vh
        return matrix

    def __repr__(self) -> str:
        values = np.array2string(self.s, precision=4, threshold=6, max_line_width=200)
        return f"<{type(self).__name__} shape {self.shape}, rank {self.rank}, s {values}>"

    def __iter__(self) -> Iterator[Array]:
        return iter((self.U, self.s, self.Vh))

    def __getitem__(self, index: int) -> Array:
        return (self.U, self.s, self.Vh)[index]


@dataclass(frozen=True, eq=False, repr=False)
class PartialSvd(LowRank):
    """The leading singular triplets, with the largest first."""

    report: Report

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]},\n {self.report.in_brief()}>"


@dataclass(frozen=True, eq=False, repr=False)
class Shrunk(PartialSvd):
    """A thresholded matrix.

    `capped` says that max_rank may have cut it short. `absolute_tolerance` is the error that was
    allowed, where 0 is the full accuracy of a single SVD. `verified` says that no missed value is
    further than that above the threshold.
    """

    capped: bool
    verified: bool = False
    absolute_tolerance: float = 0


class _Stateful:
    """Owns one of the core's objects for each scalar type."""

    _kind: str

    def __init__(
        self,
        svd: BackendName = "auto",
        *,
        step: Literal["one_sided", "paper"] = "one_sided",
        seed: int = 0,
    ) -> None:
        self._keywords = plain_keywords({"svd": svd, "svd_step": step, "seed": seed})
        self._lock = threading.Lock()
        self._states: dict[np.dtype[Any], Any] = {}
        core_for(np.dtype(float)).Backend(self._keywords)  # Checks the keywords now.

    def reset(self) -> None:
        """Forgets all earlier calls."""
        with self._lock:
            self._states.clear()

    @contextmanager
    def _state(self, dtype: np.dtype[Any]) -> Iterator[Any]:
        """For one thread at a time."""
        with self._lock:
            # An interrupted call may leave it half changed, and so does not put it back.
            state = self._states.pop(dtype, None)
            if state is None:
                state = getattr(core_for(dtype), self._kind)(self._keywords)
            yield state
            self._states[dtype] = state


class Backend(_Stateful):
    """An SVD backend that starts each call from the last one's result.

    Pass it as `svd`. `step="paper"` takes Lin and Wei's step as printed, with `svd="blws"`.
    """

    _kind = "Backend"


class Thresholder(_Stateful):
    """Singular value thresholding for a loop of your own, with the backend that `svd` names.

    Make one before the loop, for each matrix that the loop thresholds, and call it in each
    iteration. W is an array, a scipy.sparse matrix, a `SparsePlusLowRank` or a LinearOperator.

    Each call starts from the last one's subspace. Its error, missed values included, is at most
    about a quarter of how far the result has moved since, so a convex loop ends where it would with
    an exact SVD. A result that is cut at a rank is also within 1e-6 of its largest value. The first
    two calls, any after a jump in W or tau or a change of shape, and any with `verify` have full
    accuracy.
    """

    _kind = "Thresholder"

    def __call__(
        self, W: Any, tau: float, *, verify: bool = False, max_rank: int | None = None
    ) -> Shrunk:
        """W's singular values less tau, where that is positive: the nuclear norm's proximal map."""
        factors, report, rest = self._apply(W, tau=tau, verify=verify, max_rank=max_rank)
        return Shrunk(*factors, checked_report(report), *rest)

    def truncate(self, W: Any, k: int, *, verify: bool = False) -> Shrunk:
        """The nearest matrix of rank k: W's leading k triplets, unshrunk."""
        factors, report, rest = self._apply(W, k=k, verify=verify)
        return Shrunk(*factors, checked_report(report), *rest)

    def _apply(self, W: Any, **keywords: Any) -> "_Shrunk":
        matrix, dtype = as_operator(W, "W")
        with self._state(dtype) as state:
            result: _Shrunk = state.apply(matrix, plain_keywords(keywords))
        return result


def backend_state(
    svd: BackendName | Backend, seed: int, dtype: np.dtype[Any]
) -> AbstractContextManager[Any]:
    """The core's backend."""
    return (svd if isinstance(svd, Backend) else Backend(svd, seed=seed))._state(dtype)


def partial_svd(
    A: Any,
    k: int | float,
    *,
    tolerance: float | None = None,
    absolute_tolerance: float = 0,
    verify: bool = True,
    max_iterations: int = 1000,
    svd: BackendName | Backend = "auto",
    seed: int = 0,
    callback: Callback | None = None,
    progress: bool = False,
) -> PartialSvd:
    """The k largest singular triplets of an array, a scipy.sparse matrix or a LinearOperator.

    A k between 0 and 1, such as 0.95, asks for the fewest whose squared values make up that share
    of all. With the columns' means taken off A, that is the share of the variance.

    `tolerance` is on each triplet's residual, relative to the largest value: by default 1e-10, or
    1e-5 in single precision. It is enough, too, if all residuals together have the Frobenius norm
    `absolute_tolerance`. With `verify`, a random start confirms that no value was missed.
    """
    given = dict(locals())
    matrix, dtype = as_operator(A, "A")
    if isinstance(k, float | np.floating):
        if not 0 < k < 1:
            raise ValueError(f"blws: k is {k}; it must be an int, or a float between 0 and 1")
        given |= {"share": k, "k": min(shape_of(matrix))}
    with watched(given) as keywords, backend_state(svd, seed, dtype) as backend:
        factors, report = core_for(dtype).partial_svd(matrix, keywords, backend)
    return PartialSvd(*factors, checked_report(report))


def shrink_singular_values(
    W: Any,
    tau: float,
    svd: BackendName | Backend = "auto",
    *,
    tolerance: float | None = None,
    absolute_tolerance: float = 0,
    verify: bool = True,
    expected_rank: int | None = None,
    max_rank: int | None = None,
) -> Shrunk:
    """W's singular values less tau, where that is positive: the nuclear norm's proximal map.

    In a loop, a `Thresholder` chooses these options for you.
    """
    keywords = plain_keywords(locals())
    matrix, dtype = as_operator(W, "W")
    with backend_state(svd, 0, dtype) as backend:
        factors, report, rest = core_for(dtype).shrink(matrix, keywords, backend)
    return Shrunk(*factors, checked_report(report), *rest)
