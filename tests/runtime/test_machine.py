import pytest

from rigorous.runtime.machine import count_usable_cores, get_available_memory


def create_cgroup_tree(root, membership, files):
    groups = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in ({"proc/self/cgroup": membership} | groups).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


@pytest.mark.parametrize(
    ("membership", "files", "free"),
    [
        ("0::/", {"memory.max": 1000, "memory.current": 300}, 700),
        ("0::/", {"memory.max": 1000, "memory.current": 1001}, 0),
        ("0::/", {"memory.max": "max", "memory.high": 800, "memory.current": 300}, 500),
        ("0::/", {"memory.max": 1000, "memory.high": 800, "memory.current": 300}, 500),
        ("0::/", {"memory.max": 600, "memory.high": 800, "memory.current": 300}, 300),
        (
            "0::/",
            {
                "memory.max": 1000,
                "memory.current": 990,
                "memory.stat": "anon 100\nfile 850\nshmem 50\nactive_file 790\ninactive_file 10\n"
                "slab_reclaimable 40",
            },
            850,
        ),
        (
            "0::/job/step",
            {
                "job/step/memory.max": "max",
                "job/step/memory.current": 100,
                "job/memory.max": 1000,
                "job/memory.current": 500,
                "job/memory.stat": "anon 300\ninactive_file 200",
            },
            700,
        ),
        (
            "5:cpu:/other\n4:memory:/hidden/by/the/container",
            {
                "memory/memory.limit_in_bytes": 1000,
                "memory/memory.usage_in_bytes": 400,
                "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 20\n"
                "total_active_file 30",
            },
            650,
        ),
    ],
)
def test_free_memory_follows_control_groups(membership, files, free, tmp_path):
    assert get_available_memory(create_cgroup_tree(tmp_path, membership, files)) == free


def test_without_a_limit_the_machine_counts(tmp_path):
    assert 1e6 < get_available_memory(tmp_path) < 2**60
    files = {"memory/memory.limit_in_bytes": 2**63 - 4096, "memory/memory.usage_in_bytes": 0}
    assert 1e6 < get_available_memory(create_cgroup_tree(tmp_path, "4:memory:/", files)) < 2**60


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("1:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": 50, "cpu/cpu.cfs_period_us": 100}, 1),
        ("1:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100}, 8),
    ],
)
def test_cores_follow_control_groups(membership, files, cores, tmp_path, monkeypatch):
    monkeypatch.setattr("os.process_cpu_count", lambda: 8)
    assert count_usable_cores(create_cgroup_tree(tmp_path, membership, files)) == cores
