"""Runs one whole process under limits, and measures it."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import threading
import time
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


def measure(command: list[str], output: Path, limits: Limits, *, confine: bool = False) -> Run:
    """Runs `command` with its stdout in `output`, and its stderr beside that with the suffix `.err`.

    `confine` is for a program that has no limit on memory of its own, and that recurses on the system's stack.
    """
    errors, peak = output.with_suffix(".err"), output.with_suffix(".peak")

    def set_limits() -> None:
        for kind in (resource.RLIMIT_STACK, resource.RLIMIT_AS):
            hard = resource.getrlimit(kind)[1]
            resource.setrlimit(kind, (limits.memory if hard < 0 else min(limits.memory, hard), hard))

    with output.open("wb") as stdout, errors.open("wb") as stderr:
        start = time.perf_counter()
        child = subprocess.Popen(
            [GNU_TIME, "-f", "%M", "-o", str(peak), *command] if GNU_TIME else command,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
            preexec_fn=set_limits if confine else None,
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
