import os

import numba
import pytest

from fastord.kernels import cores, threads

AFFINITY = pytest.mark.skipif(
    not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2,
    reason="needs an affinity of two cores",
)
V1 = "cgroup cgroup rw,cpu,cpuacct"
V2 = "cgroup2 cgroup2 rw,nsdelegate"


@pytest.fixture
def quotas(tmp_path):
    """The quotas that are found in a mock of /proc/self and of one mounted hierarchy."""

    def find(cgroups, source, files, root="/"):
        mount = tmp_path / "mount point"
        for name, text in files.items():
            (mount / name).parent.mkdir(parents=True, exist_ok=True)
            (mount / name).write_text(f"{text}\n")
        escaped = str(mount).replace("\\", r"\134").replace(" ", r"\040")
        (tmp_path / "cgroup").write_text(f"{cgroups}\n")
        (tmp_path / "mountinfo").write_bytes(
            b"20 1 0:3 / /media/caf\xe9 rw - tmpfs  rw\n"  # not UTF-8, and without a source
            + os.fsencode(f"37 36 0:33 {root} {escaped} rw,relatime shared:9 - {source}\n")
        )
        return cores._quotas(tmp_path)

    return find


@pytest.mark.parametrize(
    ("text", "expected"),
    [("200000 100000", [2]), ("150000 100000", [2]), ("1000 100000", [1]), ("max 100000", [])],
)
def test_a_quota_is_rounded_up_to_whole_cores(quotas, text, expected):
    assert quotas("0::/", V2, {"cpu.max": text}) == expected


def test_the_quotas_of_all_ancestors_count_and_a_siblings_does_not(quotas):
    files = {
        "cpu.max": "800 100",
        "pod/cpu.max": "300 100",
        "pod/a:b/cpu.max": "max 100",
        "pod/a:b/own/cpu.max": "500 100",
        "pod/sibling/cpu.max": "100 100",
    }
    assert quotas("0::/pod/a:b/own", V2, files) == [5, 3, 8]


def test_version_one_is_read_from_the_cpu_controllers_cgroup(quotas):
    files = {}
    for folder, quota in (".", -1), ("job", 250), ("job/step", -1), ("other", 100):
        files |= {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100}
    assert quotas("4:cpu,cpuacct:/job/step\n3:cpuset:/other\n0::/other", V1, files) == [3]


def test_a_container_that_mounts_only_its_own_cgroup_finds_its_quota(quotas):
    files = {"cpu.cfs_quota_us": 200, "cpu.cfs_period_us": 100}
    assert quotas("4:cpu,cpuacct:/docker/f00", V1, files, root="/docker/f00") == [2]


@pytest.mark.parametrize(("own", "root"), [("/mine", "/theirs"), ("/../mine", "/")])
def test_a_mount_that_does_not_hold_the_process_sets_no_limit(quotas, own, root):
    assert quotas(f"0::{own}", V2, {"cpu.max": "100 100"}, root) == []


@pytest.mark.parametrize(
    "files",
    [{"own/cpu.max": text} for text in ("", "100", "100 0", "a b")] + [{"own/cpu.max/a": 1}],
)
def test_a_file_that_cannot_be_read_hides_no_other_quota(quotas, files):
    assert quotas("0::/own", V2, {"cpu.max": "400 100", **files}) == [4]


def test_a_system_without_cgroups_has_no_quota(quotas, tmp_path):
    assert cores._quotas(tmp_path / "absent") == []
    assert quotas("nonsense", V2, {"cpu.max": "100 100"}) == []


@pytest.mark.parametrize(
    ("found", "affinity", "expected"), [([5, 3], 4, 3), ([5], 4, 4), ([], None, 8), ([9], None, 8)]
)
def test_the_least_limit_holds(monkeypatch, found, affinity, expected):
    monkeypatch.setattr(cores, "_most_cores", cores._most_cores.__wrapped__)
    monkeypatch.setattr(cores, "_quotas", lambda _: found)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(affinity), raising=False)
    if affinity is None:
        monkeypatch.delattr(os, "sched_getaffinity")
    assert cores.usable_cores() == expected


@AFFINITY
def test_an_affinity_set_after_the_import_is_noticed():
    before = cores.usable_cores()
    allowed = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, {min(allowed)})
        assert cores.usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)
    assert cores.usable_cores() == before


@pytest.mark.parametrize(
    ("n_threads", "variable", "numbas_setting", "expected"),
    [(None, None, 8, 2), (8, None, 8, 8), (None, "8", 8, 8), (None, None, 5, 5)],
)
def test_the_usable_cores_cap_only_the_default(
    monkeypatch, n_threads, variable, numbas_setting, expected
):
    monkeypatch.setattr(threads, "usable_cores", lambda: 2)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 8)
    monkeypatch.setattr(numba.config, "NUMBA_DEFAULT_NUM_THREADS", 8)
    monkeypatch.setattr(threads, "chosen_threads", lambda: numbas_setting)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    if variable is not None:
        monkeypatch.setenv("NUMBA_NUM_THREADS", variable)
    with threads.thread_limit(n_threads):
        assert threads.count_threads() == expected


@pytest.mark.slow
def test_numbas_threads_keep_to_the_cap(new_process):
    code = """
import os
os.environ.pop("NUMBA_NUM_THREADS", None)
os.sched_getaffinity = lambda _: range(4)
import numba
from fastord.kernels import threads
threads.usable_cores = lambda: 2
threads._layer_is_safe = lambda: True
threads.under_prange = lambda task: lambda *_: print(numba.get_num_threads())
threads.run_by_cost(None, 8, 10**6, True)
print(numba.get_num_threads())
"""
    assert new_process(code).split() == ["2", "4"]
