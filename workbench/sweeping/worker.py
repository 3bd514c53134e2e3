"""A process that runs cases, so that an FMU which crashes or hangs costs one case only.

It is a plain child on a pipe: unlike `multiprocessing`, that asks nothing of the user's script,
and works inside a Dask worker.
"""

from __future__ import annotations

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from ...modelling.errors import RamairError
from .job import Case, Outcome, Work

_CHILD = f"import sys; from {__name__} import serve; serve(sys.argv[1])"


class Worker:
    """The parent's end. The process starts when needed, and again after it has died."""

    def __init__(self, job: Work) -> None:
        self._job, self._closed = job, False
        self._process: subprocess.Popen[bytes] | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="ramair-", ignore_cleanup_errors=True)
        self._lock = threading.Lock()

    def _start(self) -> None:
        with self._lock:
            if self._closed:
                raise RamairError("The sweep was stopped.")
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _CHILD, self._folder.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={"OMP_NUM_THREADS": "1", **os.environ, "TMPDIR": self._folder.name},
            )
        if self._ask(self._job) is None:
            raise RamairError(f"A worker process did not start: it {self._stop()}.")

    def _ask(self, question: object) -> Any:
        """The answer, or None if the process has died."""
        process = self._process
        assert process and process.stdin and process.stdout
        try:
            pickle.dump(question, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return None

    def _stop(self) -> str:
        """End the process, and say how it ended."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return "was stopped"
        with suppress(subprocess.TimeoutExpired):
            process.wait(0 if self._closed else 2)
        with suppress(OSError), process:
            process.kill()
        code = process.wait()
        return f"died ({signal.strsignal(-code)})" if code < 0 else f"exited with status {code}"

    def outcome(self, case: Case) -> Outcome:
        if self._process is None:
            self._start()
        process, limit, late = self._process, self._job.timeout, threading.Event()
        assert process is not None
        alarm = threading.Timer(limit or 0, lambda: (late.set(), process.kill()))
        if limit:
            alarm.start()
        answer = self._ask(case)
        alarm.cancel()
        if late.is_set():
            self._stop()
            return answer or Outcome(error=f"Stopped after the time limit of {limit:g} s.")
        return answer or Outcome(error=f"The process that ran this case {self._stop()}.")

    def close(self) -> None:
        self._closed = True
        self._stop()
        self._folder.cleanup()


def take_standard_input() -> BinaryIO:
    """Leaves the null device in its place.

    On Windows a DLL that loads looks at standard input, and hangs while a thread waits on that.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def serve(scratch: str) -> None:
    """The child's end. `scratch` is its own folder, which it deletes if it outlives the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C ends
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what an FMU prints must stay out of the pipe
    pipe = take_standard_input()
    questions: queue.SimpleQueue[Any] = queue.SimpleQueue()
    folder = Path(scratch)

    def listen() -> None:
        """Ends the process once the parent is gone, even in the middle of a case."""
        try:
            with pipe:
                while True:
                    questions.put(pickle.load(pipe))
        except (EOFError, pickle.UnpicklingError):
            shutil.rmtree(folder, ignore_errors=True)
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    job: Work = questions.get()
    for name, content in job.files.items():
        (folder / name).write_bytes(content)
    answer: object = "ready"
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = job.outcome(folder, questions.get())
