"""Small studies for tests, and ways to run them."""

import subprocess
import sys
from pathlib import Path

import yaml

from ecguq.study.document import read_document
from ecguq.study.load import changed, find_study, load_study

ROOT = Path(__file__).parents[1]


REPORT = {"draw_chapters", "write_report"}  # the jobs that make it
LATER = {"source.sites": [{"position": [-2, 2], "time": 11}]}  # `small_ring`, 10 ms later


def variant(name, changes=()):
    """A shipped study with some dotted keys replaced; None removes one."""
    return changed(read_document(find_study(name)), dict(changes))


def small_ring(changes=()):
    """The paper's model on a coarse mesh, with modes and no checks: a fraction of a second."""
    small = {
        "anatomy.ring": {"heart_size": 0.2, "chest_size": 1.0},
        "placements": {"jitter": {"distribution": "gaussian", "std": 1.0}},
        "source.eikonal": "marching",
        "source.front": "integrated",
        "source.action_potential": {"upstroke": 2},
        "time.step": 5,
        "method": "modes",
        **dict.fromkeys(["title", "description", "checks", "sweep", "published"]),
    }
    return changed(variant("paper", small), dict(changes))


def on_ecgsims_own_mesh(data, source, changes):
    files = {
        key: str(data / "ecgsim" / name)
        for key, name in (source | {"mesh": "ventricle.tri"}).items()
    }
    tags = {"torso": [1], "heart": [2], "lungs": [3, 4], "blood": [5, 6]}
    own = {f"tissues.{name}.tags": listed for name, listed in tags.items()} | {
        "anatomy": {"mesh": str(data / "ecgsim" / "volume.msh"), "unit": "mm"},
        "electrodes.file": str(data / "ecgsim" / "standard_12.elec"),
        "source": files,
        "time": {"stop": 490, "step": 2},
    }
    return changed(read_document(ROOT / "docs" / "ecgsim.yaml"), own | changes)


def ring_localise(changes=()):
    """A search for pacing sites in 2-D."""
    return changed(read_document(ROOT / "tests" / "inference" / "ring.yaml"), dict(changes))


def save(study, folder, name="study"):
    path = Path(folder) / f"{name}.yaml"
    path.write_text(yaml.safe_dump(study, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path


def settings(study, folder):
    """The study as the stages see it: checked, and with its defaults."""
    return load_study(save(study, folder)).settings


def ecguq(*arguments, cwd):
    """The command line, in a process of its own."""
    command = [Path(sys.executable).with_name("ecguq"), *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
