"""The library's layers, as docs/architecture.md lists them."""

import re
import tomllib
from graphlib import TopologicalSorter

from ecguq.paths import PACKAGE
from studies import ROOT


def test_imports_run_one_way():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    layers = re.findall(r"^\| `(\w+)` \|", text, re.M)
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(layers)
    backward = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        later = layers[layers.index(own) + 1 :] if own in layers else layers
        imported = re.findall(r"^\s*from ecguq\.(\w+)", path.read_text(encoding="utf-8"), re.M)
        backward += [(path.name, name) for name in imported if name in later]
    assert backward == []


def test_no_files_import_each_other():
    """Not even through others, or within a function."""
    imports = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): re.findall(r"^\s*from (ecguq[\w.]*) import", path.read_text(encoding="utf-8"), re.M)
        for path in PACKAGE.rglob("*.py")
    }
    order = list(TopologicalSorter(imports).static_order())  # it raises on a cycle, and names it
    assert order.index("ecguq.forward") < order.index("ecguq.api.lead_fields")


def test_condas_environment_names_every_library_that_a_job_imports():
    """One that only comes with another may stop coming."""
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    listed = (ROOT / "envs" / "environment.yaml").read_text("utf-8")
    names = {re.split("[>=<]", entry)[0] for entry in needed if "snakemake" not in entry}
    assert names - set(re.findall(r"- ([\w-]+?)(?:-base)?=", listed)) == set()
