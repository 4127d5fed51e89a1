"""Start a program on Windows, where a batch file gets its arguments through cmd.exe."""

import errno
import os
import re
import shutil
from collections.abc import Sequence

_PLAIN = re.compile(r"[\w#$*+\-./:?@\\]+")
#: What cmd.exe interprets even between quotes, and has no escape for.
_UNQUOTABLE = re.compile(r'["\r\n]|%.*%')


def windows_command(command: Sequence[str]) -> str | list[str]:
    """What to hand to `Popen`, whose own quoting is not that of cmd.exe."""
    # Windows itself would look only for an .exe. The run starts in another folder.
    found = shutil.which(command[0])
    words = [os.path.abspath(found) if found else command[0], *command[1:]]
    if not words[0].lower().endswith((".bat", ".cmd")):
        return words
    if fault := _UNQUOTABLE.search(" ".join(words)):
        raise OSError(
            errno.EINVAL,
            f"cmd.exe would change {fault[0]!r} on its way to a batch file. Pass quotes, line "
            "breaks and per cent signs in model.template",
        )
    line = " ".join(word if _PLAIN.fullmatch(word) else f'"{word}"' for word in words)
    shell = os.path.join(os.environ["SYSTEMROOT"], "System32", "cmd.exe")
    # No start-up commands, no expansion of "!", and only the outer quotes are taken off.
    return f'"{shell}" /d /v:off /s /c "{line}"'
