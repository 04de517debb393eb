"""The paper's solvers with its settings, on PROPACK: on_propack.py adm|svt FOLDER.

It reads input.npy there, and writes u.npy, s.npy, v.npy, and figures.npy with the seconds inside
PROPACK, the seconds in all, the iterations, and 1 if the solver stopped before its limit.
"""

import sys
import time
from pathlib import Path

import numpy as np
import problems
import scipy_solvers


def main(solver: str, folder: Path) -> None:
    if solver == "adm":
        data = np.load(folder / "input.npy")
        iterates = scipy_solvers.adm(
            data, scipy_solvers.PropackShrinker(), growth=1.3, tolerance=1e-6
        )
    else:
        iterates = scipy_solvers.svt(problems.load_sparse(folder / "input.npy"))
    start, count = time.perf_counter(), 0
    for iterate in iterates:
        answer, count = iterate, count + 1
    seconds = time.perf_counter() - start
    for name, factor in {"u": answer.u, "s": answer.s[:, None], "v": answer.v}.items():
        np.save(folder / f"{name}.npy", factor)
    stopped = count < scipy_solvers.MOST_ITERATIONS
    np.save(folder / "figures.npy", [[sum(scipy_solvers.propack_times), seconds, count, stopped]])


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
