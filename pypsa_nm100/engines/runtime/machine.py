"""The share of the machine that a solve may use."""

from __future__ import annotations

from dataclasses import dataclass

from pypsa_nm100.errors import InputError
from pypsa_nm100.process import cores

GB = 1e9
# Any machine that runs nm100 has this much to spare, and asking takes a moment.
_SURELY_FREE_BYTES = 0.3 * GB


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
        if self.memory_gb is None and more_bytes < _SURELY_FREE_BYTES:
            return
        import psutil

        used_bytes = psutil.Process().memory_info().rss
        if self.memory_gb is None:
            from distributed.system import memory_limit  # which knows a container's limit too

            most_bytes = min(memory_limit(), used_bytes + psutil.virtual_memory().available)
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
