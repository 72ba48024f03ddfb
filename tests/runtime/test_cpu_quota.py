"""The files are laid out as the kernel's documentation of control groups describes them."""

import pytest

from cppi.quant import threads
from cppi.runtime.cpu_quota import quota_cores

V1 = "5:cpuset:/\n4:cpu,cpuacct:/docker/3f2a\n0::/"


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/pod/app", {"pod/cpu.max": "250000 100000", "pod/app/cpu.max": "800000 100000"}, 3),
        ("0::/pod/app", {"other/cpu.max": "100000 100000"}, None),
        (V1, {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        (V1, {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        (None, {}, None),
    ],
)
def test_the_tightest_quota_counts(tmp_path, membership, files, cores):
    laid = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (laid | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert quota_cores(tmp_path) == cores


@pytest.mark.parametrize(("quota", "setting", "expected"), [(3, None, 3), (99, None, 64), (None, None, 64), (3, 5, 5)])
def test_threads_follow_the_setting_or_else_the_quota(open_context, sqlite_url, monkeypatch, quota, setting, expected):
    monkeypatch.setattr(threads, "_threads", 64)
    monkeypatch.setattr("cppi.runtime.context.quota_cores", lambda: quota)
    open_context(sqlite_url, threads=setting)
    assert threads.thread_count() == expected
