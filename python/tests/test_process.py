"""Forks, signals and the interpreter's exit."""

import multiprocessing
import signal
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from test_solvers import error, low_rank, some

import blws


def split_error(seed):
    truth = low_rank(400, 300, 5, seed=seed)
    return error(blws.robust_pca(truth + 20 * some(truth.shape, 0.05)).low_rank.dense(), truth)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_solve_after_a_threaded_solve():
    split_error(0)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert max(pool.map_async(split_error, [1, 2]).get(timeout=120)) < 1e-4


class Stop(Exception):
    pass


def stopped(call):
    """Raises in the call from the handler of a signal, once that has run twice.

    Had the call not let the handler run, it would do so once, after its end.
    """
    runs = []

    def handler(*_):
        runs.append(None)
        if len(runs) == 2:
            raise Stop
        signal.setitimer(signal.ITIMER_REAL, 0.05)

    before = signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    try:
        with pytest.raises(Stop):
            call()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@pytest.mark.parametrize(
    "call",
    [
        lambda A, backend: blws.partial_svd(A, 600, svd=backend),
        lambda A, backend: blws.shrink_singular_values(A, 1, backend),
        lambda A, backend: blws.robust_pca(A, noise="auto", svd=backend),
        lambda A, backend: blws.complete(np.where(A > 0, np.nan, A), svd=backend),
    ],
)
def test_a_signal_stops_any_call_and_leaves_the_backend_usable(call):
    A, backend = np.random.default_rng(0).normal(size=(2500, 2500)), blws.Backend()
    stopped(lambda: call(A, backend))
    small = low_rank(40, 30)
    assert error(blws.partial_svd(small, 3, svd=backend).dense(), small) < 1e-8


def test_a_refused_push_takes_nothing_and_an_interrupted_one_loses_nothing():
    D = low_rank(200, 4000, 2) + 20 * some((200, 4000), 0.02)
    stream = blws.RobustPcaStream(20, noise=0.01)
    with pytest.raises(ValueError, match=r"\(0, 70\) is inf"):
        stream.push(np.column_stack([D[:, :70], np.full(200, np.inf)]))
    stopped(lambda: stream.push(D))
    done = stream.flush()
    assert done.first == 0
    assert 20 <= done.data.shape[1] < 4000
    np.testing.assert_array_equal(done.data, D[:, : done.data.shape[1]])


@pytest.mark.parametrize(
    "call",
    [
        "blws.robust_pca(A, tolerance=0, max_iterations=10**9)",
        "blws.robust_pca(A, callback=lambda report: time.sleep(0.01))",
        "blws.robust_pca(A, callback=lambda report: threading.Event().wait())",
        "blws.partial_svd(A[:20, :20], 2)",
    ],
)
def test_python_exits_quietly_while_a_daemon_thread_solves(call):
    program = f"""
        import threading, time, numpy, blws
        A = numpy.random.default_rng(0).normal(size=(200, 200))
        class Slow:  # It keeps the interpreter in its exit for a while.
            def __del__(self, sleep=time.sleep): sleep(0.2)
        numpy.slow = Slow()
        def solve():
            while True: {call}
        threading.Thread(target=solve, daemon=True).start()
        time.sleep(0.2)
    """
    ended = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(program)], capture_output=True, timeout=120
    )
    assert (ended.returncode, ended.stderr) == (0, b"")
