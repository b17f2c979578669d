"""The library's layers, as docs/architecture.md lists them."""

import re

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
