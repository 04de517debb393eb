"""How a solve went, and how it is going."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, overload

from ._inputs import plain_keywords


class ConvergenceWarning(UserWarning):
    """A solve ended before it met its tolerance."""


class DataWarning(UserWarning):
    """The data does not support the result."""


@dataclass(frozen=True)
class Report:
    """How a computation went. A callback gets the same for the iterations so far."""

    status: Literal["converged", "iteration_limit", "diverged", "cancelled"]
    iterations: int
    rank: int
    primal_residual: float
    dual_residual: float
    objective: float
    duality_gap: float | None
    products: int
    seconds: float

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    def in_brief(self) -> str:
        return f"{self.status} after {self.iterations} iterations and {self.seconds:.3g} s"


#: Called after each iteration. If it returns True, the solver stops and gives its current iterate.
Callback = Callable[[Report], bool | None]


Kind = TypeVar("Kind", bound=Report)


@overload
def checked_report(fields: dict[str, Any]) -> Report: ...
@overload
def checked_report(fields: dict[str, Any], kind: type[Kind], remedy: str = ...) -> Kind: ...
def checked_report(
    fields: dict[str, Any], kind: type[Report] = Report, remedy: str = "max_iterations or tolerance"
) -> Report:
    """Warns the caller's caller of a solve that neither converged nor was cancelled."""
    report = kind(**fields)
    effort = f"after {report.iterations} iterations"
    if report.status == "diverged":
        warnings.warn(f"blws diverged {effort}", ConvergenceWarning, stacklevel=3)
    elif report.status == "iteration_limit":
        message = f"blws did not converge {effort}; raise {remedy}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return report


def _draw(report: Report, finished: bool = False) -> None:
    """No solver knows how many iterations it will need, so the bar's mark travels to and fro."""
    width = 20
    place = abs((report.iterations + width - 1) % (2 * width - 2) - width + 1)
    bar = "=" * width if finished else " " * place + "=" + " " * (width - place - 1)
    residual = max(report.primal_residual, report.dual_residual)
    sys.stderr.write(
        f"\rblws [{bar}] iteration {report.iterations}  rank {report.rank}"
        f"  residual {residual:.1e}  {report.seconds:.1f} s "
    )
    sys.stderr.flush()


@contextmanager
def watched(given: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A call's keywords for the core, with its `callback` and `progress` joined into one."""
    callback, progress = given["callback"], given["progress"]
    if callback is not None and not callable(callback):
        raise ValueError(f"blws: callback is {callback!r}; it must be a function or None")
    last: Report | None = None
    drawn = -1.0

    def watch(fields: dict[str, Any]) -> bool:
        nonlocal last, drawn
        last = Report(**fields)
        if progress and abs(last.seconds - drawn) >= 0.1:
            drawn = last.seconds
            _draw(last)
        return bool(callback and callback(last))

    wanted = bool(callback or progress)
    try:
        yield plain_keywords(given) | {"watch": watch if wanted else None}
    finally:
        if progress and last:
            _draw(last, finished=last.converged)
            sys.stderr.write("\n")
