"""The limits that Linux control groups put on this process: its own group's and its ancestors'."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MOUNT, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def memory_rooms(own: int) -> Iterator[int]:
    """The bytes left under each limit. `own` is this process's, for a group that tells no usage."""
    for folder in _groups("memory"):
        for name in "memory.max", "memory.limit_in_bytes":
            with suppress(OSError, ValueError):
                yield int((folder / name).read_text()) - max(_held(folder), own)


def cpu_counts() -> Iterator[int]:
    """The number of cores that each quota amounts to."""
    for folder in _groups("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(OSError, ValueError):
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    yield math.ceil(quota / period)


def _held(folder: Path) -> int:
    """What all the group's processes hold. The file cache does not count, as it gives way."""
    with suppress(OSError):
        counts = re.findall(
            r"^(?:anon|total_rss) (\d+)", (folder / "memory.stat").read_text(), re.M
        )
        return sum(map(int, counts))
    return 0


def _groups(controller: str) -> Iterator[Path]:
    places = {_MOUNT, _MOUNT / controller}
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            # Version 2 names no controllers. Version 1 has a tree for each.
            if not controllers or controller in controllers.split(","):
                tree, own = _MOUNT / (controllers and controller), Path(path.lstrip("/"))
                places |= {tree / part for part in (own, *own.parents)}
    yield from places
