"""Runs blws beside its peers: compare.py BIN_DIR RESULTS_DIR [PART ...].

The parts are rpca, splits, video, completion and busy.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import problems
import scipy_solvers
import threadpoolctl
from problems import Array, Factored

THREADS = 2
Measure = Callable[[Factored], float]
Point = tuple[float, float]  # Seconds, and the measure of the answer.


class Comparison:
    def __init__(self, programs: Path, results: Path, scratch: Path) -> None:
        self.results, self.scratch = results, scratch
        self.input = scratch / "input.npy"
        self.ours = [str(programs / "bench_solve")]
        self.without_blas = [str(programs / "bench_solve_without_blas")]
        self.spectra = [str(programs / "bench_spectra")]
        self.r = ["Rscript", str(Path(__file__).with_name("solve.R"))]
        self.rows: list[dict[str, str | float]] = []
        self.measure: Measure = Factored.norm
        self.work = ""
        self.reference = 0.0

    def begin(self, work: str, matrix: Array, measure: Measure) -> None:
        problems.save(self.input, matrix)
        self.work, self.measure, self.reference = work, measure, 0.0

    def call(
        self,
        program: list[str],
        task: str,
        number: float,
        threads: int = THREADS,
        tolerance: float = 0,
    ) -> Point:
        command = [*program, task, str(self.input), str(self.scratch), str(number), str(tolerance)]
        limits = {"OMP_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": str(threads)}
        time.sleep(0.2)  # NumPy's idle threads spin for a moment.
        output = subprocess.run(
            command, check=True, stdout=subprocess.PIPE, env=os.environ | limits
        )
        u, s, v = (np.load(self.scratch / f"{name}.npy") for name in "usv")
        return float(output.stdout), self.measure(Factored(u, s.ravel(), v))

    def trace(self, iterates: Iterator[Factored], each: bool = False) -> list[Point]:
        """Runs a Python solver with the clock stopped while its iterates are measured."""
        points, seconds = [], 0.0
        start = time.perf_counter()
        for iterate in iterates:
            seconds += time.perf_counter() - start
            if each:
                points.append((seconds, self.measure(iterate)))
            start = time.perf_counter()
        return points or [(seconds, self.measure(iterate))]

    def record(self, solver: str, run: Callable[[], Point]) -> Point:
        """Takes the median of up to five runs, repeating while that takes under 4 seconds."""
        points = [run()]
        while len(points) < 5 and sum(seconds for seconds, _ in points) < 4:
            points.append(run())
        seconds, quality = statistics.median_low(points)
        self.reference = self.reference or seconds
        self.rows.append(
            {"work": self.work, "solver": solver, "seconds": seconds, "quality": quality}
        )
        ratio = seconds / self.reference
        print(
            f"| {self.work} | {solver} | {seconds:.3f} | {quality:.8g} | {ratio:.2f} |", flush=True
        )
        return seconds, quality

    def record_ours(self, task: str, number: float) -> Point:
        point = self.record("blws", partial(self.call, self.ours, task, number))
        self.record("blws, one thread", partial(self.call, self.ours, task, number, 1))
        self.record("blws, Eigen alone", partial(self.call, self.without_blas, task, number))
        return point

    def rpca(self) -> None:
        data, truth = problems.corrupted(2000)
        self.begin("Robust PCA, m = 2000 (error)", data, lambda answer: answer.error(truth))
        final = self.record_ours("rpca", 0)
        ours = [self.call(self.ours, "rpca", limit) for limit in (1, 3, 6, 9, 12)] + [final]
        plain = [self.call(self.ours, "rpca-plain", limit) for limit in (1, 5, 10, 15, 20)]
        plain.append(self.record("blws, plain ADM", partial(self.call, self.ours, "rpca-plain", 0)))
        propack = self.record_propack(data)
        rrpca = self.record("rsvd::rrpca", partial(self.call, self.r, "rpca", 1e-7))

        figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
        for name, points in {
            "blws": ours,
            "blws, factor_steps = 0": plain,
            "ADM on PROPACK": propack,
            "rsvd::rrpca": [rrpca],
        }.items():
            axes.semilogy(*zip(*points, strict=True), marker="o", markersize=4, label=name)
        axes.set(
            xlabel="seconds", ylabel="relative error", title="Robust PCA, 2000 x 2000, rank 200"
        )
        axes.legend(frameon=False)
        figure.savefig(self.results / "error_against_time.png", dpi=100)

    def record_propack(self, data: Array) -> list[Point]:
        """Its time is that to an error of 1e-6."""
        points = self.trace(scipy_solvers.adm(data, scipy_solvers.PropackShrinker()), each=True)
        self.record("ADM on PROPACK", lambda: next((p for p in points if p[1] <= 1e-6), points[-1]))
        return points

    def splits(self) -> None:
        self.record_propack(self.split(3000, 1200, 40, share=0.07))
        for m in (500, 1000, 3000):
            self.split(m, m, m // 10)
        self.split(2000, 2000, 20, missing=1 / 3)
        self.split(200000, 100, 5, share=0.05)

    def split(self, m: int, n: int, rank: int, share: float = 0.1, missing: float = 0) -> Array:
        data, truth = problems.corrupted(m, n, rank, share, missing)
        work = f"Robust PCA, {m} x {n}, rank {rank}, {missing:.0%} missing (error)"
        self.begin(work, data, lambda answer: answer.error(truth))
        self.record("blws", partial(self.call, self.ours, "rpca", 0))
        self.record("blws, plain ADM", partial(self.call, self.ours, "rpca-plain", 0))
        return data

    def video(self) -> None:
        for start in (0, 20, 40, 59):
            self.separate(start)

    def separate(self, start: int) -> None:
        data = problems.footage(start)
        work = f"Robust PCA, vtest.avi from {start} s (objective)"
        self.begin(work, data, lambda x: x.robust_pca_objective(data))
        self.record("blws", partial(self.call, self.ours, "rpca", 0))
        solver = partial(scipy_solvers.adm, data, scipy_solvers.gram_shrink)
        self.record("ADM on the Gram matrix", lambda: self.trace(solver())[-1])

    def busy(self) -> None:
        for work, task, number, data in (
            ("Robust PCA, m = 1000", "rpca", 0, problems.corrupted(1000)[0]),
            ("Robust PCA, vtest.avi", "rpca", 0, problems.footage(0)),
            ("Completion, m = 10000", "complete", 1e-4, problems.sampled(10000, 10, 6)[0]),
        ):
            self.begin(f"{work} (norm)", data, Factored.norm)
            self.record("one thread, quiet", partial(self.call, self.ours, task, number, 1))
            self.record("two threads, quiet", partial(self.call, self.ours, task, number))
            with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
                try:
                    self.record(
                        "two threads, one core taken", partial(self.call, self.ours, task, number)
                    )
                finally:
                    other.kill()

    def completion(self) -> None:
        for m in (5000, 30000):
            self.complete(m)

    def complete(self, m: int) -> None:
        seen, truth = problems.sampled(m, 10, 6)
        self.begin(f"Completion, m = {m} (error)", seen, lambda answer: answer.error(truth))
        self.record_ours("complete", 1e-4)
        self.record("steepest descent told the rank", partial(self.call, self.ours, "descent", 10))
        self.record("SVT on PROPACK", lambda: self.trace(scipy_solvers.svt(seen))[-1])


def print_blas_kernels(comparison: Comparison) -> None:
    for library in threadpoolctl.threadpool_info():
        print("Python:", library["prefix"], library["version"], library.get("architecture"))
    commands = {"blws": comparison.ours, "Spectra": comparison.spectra, "R": ["Rscript", "-e", "0"]}
    for name, command in commands.items():
        verbose = os.environ | {"OPENBLAS_VERBOSE": "2"}
        said = subprocess.run(
            command, capture_output=True, text=True, env=verbose, check=False
        ).stderr
        print(
            f"{name}:", next((line for line in said.splitlines() if "Core" in line), "no OpenBLAS")
        )


def main(programs: Path, results: Path, parts: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch, threadpoolctl.threadpool_limits(THREADS):
        comparison = Comparison(programs, results, Path(scratch))
        print_blas_kernels(comparison)
        print("| work | solver | seconds | quality | time over blws's |\n|---|---|---|---|---|")
        for part in parts or ["rpca", "splits", "video", "completion", "busy"]:
            getattr(comparison, part)()
        (results / "peers.json").write_text(json.dumps(comparison.rows, indent=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
