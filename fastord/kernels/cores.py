"""How many cores this process may really use.

`joblib.cpu_count` comes close, but it reads only the top cgroup, and reads it at every call.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath


def usable_cores() -> int:
    """The least of the process's affinity and its container's CPU quota, which is rounded up.

    The affinity is read at every call, and the quota once.
    """
    if hasattr(os, "sched_getaffinity"):
        with suppress(OSError):
            return min(len(os.sched_getaffinity(0)), _most_cores())
    return _most_cores()


@cache
def _most_cores() -> int:
    return min([os.cpu_count() or 1, *_quotas(Path("/proc/self"))])


def _quotas(process: Path) -> list[int]:
    """Each quota, in whole cores, that binds the process with this folder in `/proc`."""
    try:
        folders = list(_cgroup_folders(process))
    except (OSError, ValueError):  # not Linux, or a sandbox that hides these files
        return []
    return [cores for cores in map(_quota, folders) if cores is not None]


def _quota(folder: Path) -> int | None:
    """The whole cores that one cgroup allows, or None if it sets no limit."""
    try:
        if (folder / "cpu.max").exists():  # version 2
            quota, period = (folder / "cpu.max").read_bytes().split()
        else:
            quota = (folder / "cpu.cfs_quota_us").read_bytes()
            period = (folder / "cpu.cfs_period_us").read_bytes()
        cores = int(quota) / int(period)
    except (OSError, ValueError, ZeroDivisionError):  # version 2 writes "max" for no limit
        return None
    return math.ceil(cores) if cores > 0 else None  # version 1 writes -1


def _cgroup_folders(process: Path) -> Iterator[Path]:
    """The folders of the process's CPU cgroup and of all its ancestors that are mounted."""
    own = _own_cgroups(process)
    for file_system, root, mount_point in _cpu_mounts(process):
        cgroup = own.get(file_system)
        # A cgroup outside the process's namespace is written with "..", and has no folder.
        if cgroup is not None and cgroup.is_relative_to(root) and ".." not in cgroup.parts:
            below = cgroup.relative_to(root)
            yield from (mount_point / path for path in (below, *below.parents))


def _own_cgroups(process: Path) -> dict[str, PurePosixPath]:
    """The process's CPU cgroup by the type of file system: "cgroup" for version 1, or "cgroup2"."""
    own = {}
    for line in _lines(process / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers:
            own["cgroup2"] = PurePosixPath(path)
        elif "cpu" in controllers.split(","):
            own["cgroup"] = PurePosixPath(path)
    return own


def _cpu_mounts(process: Path) -> Iterator[tuple[str, str, Path]]:
    """For each mount that may hold quotas: its type, the cgroup at its top, and its folder."""
    for line in _lines(process / "mountinfo"):
        mount, _, source = line.partition(" - ")
        file_system, *_, options = source.split(" ")
        if file_system == "cgroup2" or (file_system == "cgroup" and "cpu" in options.split(",")):
            root, mount_point = map(_unescape, mount.split(" ")[3:5])
            yield file_system, root, Path(mount_point)


def _lines(file: Path) -> list[str]:
    return [os.fsdecode(line) for line in file.read_bytes().splitlines()]


def _unescape(path: str) -> str:
    """`mountinfo` writes a space or a backslash, which systemd's names hold, in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)
