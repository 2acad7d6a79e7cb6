"""Workers as local processes.

Each is a fresh interpreter that never imports the caller's script, so no ``__main__`` guard is needed and
notebooks work. The pools of the standard library fail as a whole when one process dies; here it is replaced.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import IO, Any

from mesp_bnc.parallel.pools import ATTEMPTS, Item, Outcome, Pool
from mesp_bnc.problem.errors import WorkerLostError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_BROKEN = (EOFError, OSError, ValueError, pickle.UnpicklingError)


class ProcessPool(Pool):
    """One thread minds each process, and feeds it from a common queue."""

    def __init__(self, workers: int) -> None:
        self.minders = [threading.Thread(target=self._mind, daemon=True) for _ in range(workers)]
        self.calls: queue.SimpleQueue[tuple[Future[Any], object, Any, Any] | None] = queue.SimpleQueue()
        self.processes: set[subprocess.Popen[bytes]] = set()
        self.ready: set[int] = set()
        self.lock = threading.Lock()
        self.shared: object = None
        self.is_closed = False
        self.error: WorkerLostError | None = None

    def slots(self, shared: object) -> int:
        self.shared = shared
        if not self.is_started:
            self.is_started = True
            for minder in self.minders:
                minder.start()
        if self.error is not None:
            raise self.error
        return len(self.ready)

    def submit(self, function: Callable[[Any, Item], Outcome], item: Item) -> "Future[Outcome]":
        future: Future[Outcome] = Future()
        self.calls.put((future, self.shared, function, item))
        return future

    def close(self) -> None:
        with self.lock:
            self.is_closed = True
            for process in self.processes:
                process.kill()
        for _ in self.minders:
            self.calls.put(None)
        for minder in self.minders:
            if self.is_started:
                minder.join()

    def _mind(self) -> None:
        false_starts = 0
        while (process := self._start()) is not None:
            assert process.stdin is not None and process.stdout is not None
            false_starts += 1
            with contextlib.suppress(*_BROKEN):
                pickle.load(process.stdout)
                false_starts = 0
                self.ready.add(process.pid)
                self._feed(process.stdin, process.stdout)
            self.ready.discard(process.pid)
            with self.lock:
                self.processes.discard(process)
            process.kill()
            with contextlib.suppress(*_BROKEN):
                process.communicate()
            process.wait()
            if false_starts > 2 * ATTEMPTS:
                self.error = WorkerLostError(f"a worker could not start (exit status {process.returncode})")
                return

    def _start(self) -> "subprocess.Popen[bytes] | None":
        with self.lock:
            if self.is_closed:
                return None
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "mesp_bnc.parallel.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ
                | _ONE_THREAD
                | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                start_new_session=True,  # Ctrl-C is for the coordinator
            )
            self.processes.add(process)
            return process

    def _feed(self, calls: IO[bytes], replies: IO[bytes]) -> None:
        sent: object = None
        while (call := self.calls.get()) is not None:
            future, shared, function, item = call
            try:
                message = pickle.dumps((None if shared is sent else shared, function, item), protocol=5)
            except Exception as error:
                future.set_exception(error)
                continue
            try:
                pickle.dump(message, calls, protocol=5)
                calls.flush()
                del message
                sent = shared
                succeeded, outcome = pickle.load(replies)
            except Exception:
                future.set_exception(WorkerLostError("a worker ended in the middle of a task"))
                return
            (future.set_result if succeeded else future.set_exception)(outcome)
