from types import SimpleNamespace

from snakemake.iocontainers import InputFiles

from ecguq.run.plan import Plan
from ecguq.run.resources import preparing, scaled
from studies import save, small_ring


def test_resources_follow_the_mesh_and_the_attempt_but_not_a_recording(tmp_path):
    files = {
        "anatomy": (tmp_path / "anatomy.nc", 10**6),
        "recording": (tmp_path / "vm.npy", 10**10),
    }
    for path, size in files.values():
        with path.open("wb") as file:
            file.truncate(size)
    inputs = InputFiles(fromdict={name: [str(path)] for name, (path, _) in files.items()})
    plan = Plan([str(save(small_ring({"source": {"voltage": "vm.npy"}}), tmp_path))])
    job = SimpleNamespace(case="study")
    assert [scaled(100, 50)(job, inputs, attempt) for attempt in (1, 2)] == [150, 300]
    assert scaled(10, 0.5, plan.work(preparing))(job, inputs, 1) < 60  # minutes
