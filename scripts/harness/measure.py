"""Runs one whole process under limits, and measures it."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

# A child starts with its parent's peak memory, and Python's is above that of a short run. GNU time's is not.
GNU_TIME = "/usr/bin/time" if sys.platform == "linux" and os.access("/usr/bin/time", os.X_OK) else None


@dataclass(frozen=True)
class Limits:
    seconds: float
    memory: int  # bytes


@dataclass(frozen=True)
class Run:
    status: Literal["solved", "failed", "timeout"]
    seconds: float
    peak_kib: int | None = None
    problem: str = ""


@contextlib.contextmanager
def inherited_limit(memory: int) -> Iterator[None]:
    """A child that starts meanwhile may take `memory` bytes, all of them for its stack if it likes."""
    usual = {kind: resource.getrlimit(kind) for kind in (resource.RLIMIT_STACK, resource.RLIMIT_AS)}
    try:
        for kind, (_, hard) in usual.items():
            resource.setrlimit(kind, (memory if hard == resource.RLIM_INFINITY else min(memory, hard), hard))
        yield
    finally:
        for kind, limit in usual.items():
            resource.setrlimit(kind, limit)


def measure(command: list[str], output: Path, limits: Limits, *, confine: bool = False) -> Run:
    """Runs `command` with its stdout in `output`, and its stderr beside that with the suffix `.err`.

    `confine` is for a program that has no limit on memory of its own, and that recurses on the system's stack.
    """
    errors, peak = output.with_suffix(".err"), output.with_suffix(".peak")

    confinement = inherited_limit(limits.memory) if confine else contextlib.nullcontext()
    with output.open("wb") as stdout, errors.open("wb") as stderr, confinement:
        start = time.perf_counter()
        child = subprocess.Popen(
            [GNU_TIME, "-f", "%M", "-o", str(peak), *command] if GNU_TIME else command,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
        )

    def kill() -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)

    # Popen.wait with a timeout polls, which would round a short run's time up.
    alarm = threading.Timer(limits.seconds, kill)
    alarm.start()
    try:
        status = child.wait()
        seconds = time.perf_counter() - start
    except KeyboardInterrupt:
        kill()
        raise
    finally:
        alarm.cancel()
        alarm.join()

    if seconds >= limits.seconds:
        return Run("timeout", limits.seconds)
    peak_kib = int(peak.read_text().split()[-1]) if GNU_TIME else None
    if status == 0:
        return Run("solved", seconds, peak_kib)
    return Run("failed", seconds, peak_kib, complaint(output) or f"exit status {status}")


def complaint(output: Path) -> str:
    """What the run that wrote `output` said on stderr: its first error, or else its first line."""
    lines = [line for line in output.with_suffix(".err").read_text(errors="replace").splitlines() if line.strip()]
    return next((line for line in lines if line.startswith("error")), lines[0] if lines else "")[:200]
