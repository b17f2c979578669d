"""Where the workflow's own files are: in the wheel, or in the checkout around the package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[2]
WORKFLOW = ROOT / "workflow"
STUDIES = ROOT / "config" / "studies"
