"""numba's cache, which watches only the file that a kernel is in."""

import ast
import shutil
import subprocess
import sys

import pytest

from ecguq.compiled import SHARED
from ecguq.paths import PACKAGE
from studies import ecguq, save, variant

PROGRAM = """
from ecguq.compiled import kernel
from ecguq.conductor.blocks import LANES

@kernel()
def lanes():
    return LANES

print(lanes(), "cached" if lanes.stats.cache_hits else "compiled")
"""


def test_a_kernel_is_compiled_again_when_a_file_that_it_draws_on_changes(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "ecguq", ignore=shutil.ignore_patterns("__py*"))
    (tmp_path / "program.py").write_text(PROGRAM)

    def printed():
        command = [sys.executable, "program.py"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    assert [printed(), printed()] == ["8 compiled", "8 cached"]
    with (copy / "conductor" / "blocks.py").open("a") as file:
        file.write("LANES = 4\n")
    assert printed() == "4 compiled"


def test_kernels_draw_on_no_other_files_than_the_shared_ones():
    drawn_on = set()
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        origin = {
            alias.asname or alias.name: node.module.removeprefix("ecguq.").replace(".", "/") + ".py"
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module.startswith("ecguq.")
            for alias in node.names
        }
        for node in nodes:
            if any(
                ast.unparse(d).startswith("kernel(") for d in getattr(node, "decorator_list", [])
            ):
                used = {getattr(part, "id", None) for line in node.body for part in ast.walk(line)}
                drawn_on |= {origin[name] for name in used & origin.keys()}
    assert drawn_on == set(SHARED)


@pytest.mark.slow
def test_after_the_command_compile_a_usual_study_compiles_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    done = ecguq("compile", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    compiled = set(tmp_path.rglob("*.nbc"))
    small = {"anatomy.torso": {"heart_size": 0.5, "chest_size": 2}, "accuracy": 0.05}
    study = variant("torso", small | {"solver.method": "multigrid", "checks": None, "time.step": 5})
    assert ecguq("run", save(study, tmp_path), cwd=tmp_path).returncode == 0
    assert set(tmp_path.rglob("*.nbc")) == compiled != set()
