"""Time a whole command, with its workers, and watch its memory.

python benchmarks/measure.py +grid=kd1997
"""

import contextlib
import resource
import subprocess
import sys
import time
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    driver_cpu: float
    driver_bytes: int
    largest_bytes: int


def pipeline(*arguments: str) -> Usage:
    """Run `python -m pipeline`. Its CPU time includes that of every process that it started."""
    command = [sys.executable, "-m", "pipeline", "report=false", *arguments]
    before, start = _children_cpu(), time.monotonic()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peaks: dict[int, int] = {}
    driver_cpu = 0.0
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            driver_cpu = sum(process.cpu_times()[:2])
            for each in [process, *process.children(recursive=True)]:
                peaks[each.pid] = max(peaks.get(each.pid, 0), _peak(each))
        time.sleep(min(0.1, (time.monotonic() - start) / 50))  # Short commands are timed to 2%.
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} ended with status {process.returncode}")
    wall, cpu = time.monotonic() - start, _children_cpu() - before
    return Usage(wall, cpu, driver_cpu, peaks[process.pid], max(peaks.values()))


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _peak(process: psutil.Process) -> int:
    """Linux keeps the high-water mark, which no sampling can miss."""
    with contextlib.suppress(OSError), open(f"/proc/{process.pid}/status") as status:  # noqa: PTH123
        for line in status:
            if line.startswith("VmHWM"):
                return 1024 * int(line.split()[1])
    return process.memory_info().rss


if __name__ == "__main__":
    used = pipeline(*sys.argv[1:])
    print(f"{used.wall:.0f} s, {used.cpu:.0f} CPU s, at most {used.largest_bytes / 1e6:.0f} MB")
