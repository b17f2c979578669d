# ECG error bands under uncertain electrode positions. docs/architecture.md draws the data flow.

import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# In a checkout, the rules use the library beside them, in any environment.
LIBRARY = Path(workflow.snakefile).parent / "workflow" / "lib"
if LIBRARY.is_dir():
    sys.path.insert(0, str(LIBRARY))


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/run.smk"
include: "workflow/rules/anatomy.smk"
include: "workflow/rules/placement.smk"
include: "workflow/rules/lead_fields.smk"
include: "workflow/rules/ecg.smk"
include: "workflow/rules/measured.smk"
include: "workflow/rules/calibrate.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/report.smk"


if LIBRARY.is_dir():  # the installed package has no benchmarks

    include: "workflow/rules/benchmarks.smk"


rule all:
    """The studies that config/config.yaml lists."""
    default_target: True
    input:
        lambda _: targets(plan.asked),


rule studies:
    """Every shipped study."""
    input:
        lambda _: targets(shipped()),
