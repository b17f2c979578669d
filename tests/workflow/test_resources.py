from types import SimpleNamespace

from ecguq.run.plan import Plan
from ecguq.run.resources import scaled, streaming
from studies import save, small_ring


def test_memory_follows_the_mesh_and_the_attempt_but_not_a_recording(tmp_path):
    files = {tmp_path / "anatomy.nc": 10**6, tmp_path / "vm.npy": 10**8}
    for path, size in files.items():
        with path.open("wb") as file:
            file.truncate(size)
    plan = Plan([str(save(small_ring({"source": {"voltage": "vm.npy"}}), tmp_path))])
    memory, job = scaled(100, 50, plan.work(streaming)), SimpleNamespace(case="study")
    assert [memory(job, files, attempt) for attempt in (1, 2)] == [150, 300]
