"""Partial SVD and singular value thresholding."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ._inputs import Array, as_operator, plain_keywords
from ._native import core_for
from ._report import Callback, Report, checked_report, watched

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
    """A thresholded matrix. `capped` says that max_rank may have cut it short."""

    capped: bool


class Backend:
    """An SVD backend that starts each call from the last one's result.

    Pass it as `svd`. `step="paper"` takes Lin and Wei's step as printed, with `svd="blws"`.
    """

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
        """Forgets the warm start."""
        with self._lock:
            self._states.clear()


@contextmanager
def backend_state(svd: BackendName | Backend, seed: int, dtype: np.dtype[Any]) -> Iterator[Any]:
    """The core's backend, for one thread at a time."""
    backend = svd if isinstance(svd, Backend) else Backend(svd, seed=seed)
    with backend._lock:
        if dtype not in backend._states:
            backend._states[dtype] = core_for(dtype).Backend(backend._keywords)
        # A call that is interrupted may leave it half changed, so that one does not put it back.
        state = backend._states.pop(dtype)
        yield state
        backend._states[dtype] = state


def partial_svd(
    A: Any,
    k: int | float,
    *,
    tolerance: float | None = None,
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
    1e-5 in single precision. A search from a random start confirms that no value was missed.
    """
    given = dict(locals())
    matrix, dtype = as_operator(A, "A")
    if isinstance(k, float | np.floating):
        if not 0 < k < 1:
            raise ValueError(f"blws: k is {k}; it must be an int, or a float between 0 and 1")
        given |= {"share": k, "k": min(matrix[:2] if isinstance(matrix, tuple) else matrix.shape)}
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

    In a loop of your own, pass one `Backend` each time, set `absolute_tolerance` to a fraction of
    the last step's Frobenius norm, and `verify` only the last step.
    """
    keywords = plain_keywords(locals())
    matrix, dtype = as_operator(W, "W")
    with backend_state(svd, 0, dtype) as backend:
        factors, report, capped = core_for(dtype).shrink(matrix, keywords, backend)
    return Shrunk(*factors, checked_report(report), capped)
