"""With this folder on PYTHONPATH, every Python process lacks what Windows lacks.

`fork` and `fcntl` are gone altogether. The other calls are hidden from the project alone, since
the libraries that use them here have code of their own for Windows. Paths and files stay Linux's.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import locket  # noqa: F401  # Dask needs it, and it needs either fcntl or Windows' msvcrt.

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tuple(f"{ROOT / name}{os.sep}" for name in ("cases", "functions", "pipeline", "samplers"))
HIDDEN = {
    os: "WNOHANG fchmod getpgid getsid getuid killpg mkfifo sched_getaffinity setpgid setsid wait",
    signal: "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP alarm pthread_kill setitimer",
}


def is_called_by_the_project():
    return os.path.realpath(sys._getframe(2).f_code.co_filename).startswith(PROJECT)


def hide(module, names):
    hidden = {name: vars(module).pop(name) for name in names}

    def find(name):
        if name in hidden and not is_called_by_the_project():
            return hidden[name]
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    module.__getattr__ = find


class Popen(subprocess.Popen):
    def __init__(self, *arguments, **options):
        if is_called_by_the_project():
            assert not options.get("pass_fds"), "pass_fds is not supported on Windows"
            assert not options.get("preexec_fn"), "preexec_fn is not supported on Windows"
            options.pop("process_group", None)  # Windows ignores it, and start_new_session too.
            options["start_new_session"] = bool(options.pop("creationflags", 0) & 0x200)
        super().__init__(*arguments, **options)

    def terminate(self):
        self.send_signal(9 if is_called_by_the_project() else 15)


for module, names in HIDDEN.items():
    hide(module, names.split())
del os.fork, os.forkpty
if hasattr(os, "process_cpu_count"):  # On Linux it reads sched_getaffinity as a global.
    os.process_cpu_count = os.cpu_count
sys.modules["fcntl"] = None
subprocess.Popen, subprocess.CREATE_NEW_PROCESS_GROUP = Popen, 0x200
multiprocessing.set_start_method("spawn")
warnings.filterwarnings("ignore", "only soft file lock")  # On Windows, filelock has another.
