"""The share of the machine that a solve may use."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from pypsa_nm100.errors import InputError
from pypsa_nm100.process import cores

GB = 1e9
# Where Linux gives a container's limit, in the second and the first version of control groups.
_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLarge(InputError):
    """A problem would not fit in memory."""


@dataclass(frozen=True)
class Machine:
    """At most so many threads, and so much memory in the whole process. None is all there is."""

    most_threads: int | None = None
    memory_gb: float | None = None

    @property
    def threads(self) -> int:
        """The number of threads to use."""
        return self.most_threads or cores()

    def has_room_for(self, more_bytes: float) -> bool:
        """Tell whether the process can grow by so much."""
        try:
            self.check_memory(more_bytes)
        except TooLarge:
            return False
        return True

    def check_memory(self, more_bytes: float) -> None:
        """Raise `TooLarge` if the process cannot grow by so much."""
        used_bytes = psutil.Process().memory_info().rss
        if self.memory_gb is None:
            most_bytes = min(_container_bytes(), used_bytes + psutil.virtual_memory().available)
            room = f"only {most_bytes / GB:,.1f} GB is free"
        else:
            most_bytes = self.memory_gb * GB
            room = f"the limit is {self.memory_gb:g} GB"
        if used_bytes + more_bytes > most_bytes:
            raise TooLarge(
                f"Solving this needs about {(used_bytes + more_bytes) / GB:,.1f} GB of memory, and "
                f"{room}. Use fewer or longer steps, fewer buses, or a larger machine. To try it "
                "anyway, raise --memory-gb (in Python, `memory_gb`)."
            )


def _container_bytes() -> float:
    """Return the limit of the container that the process runs in, which psutil does not know."""
    for name in _LIMIT_FILES:
        with suppress(OSError, ValueError):  # with no limit the file says "max"
            return int(Path(name).read_text(encoding="ascii"))
    return math.inf
