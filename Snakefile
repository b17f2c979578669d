# ECG error bands under uncertain electrode positions. docs/architecture.md draws the data flow.

import os
import sys

from snakemake.utils import min_version

min_version("9.27")

# In a checkout, the rules and their jobs use the library beside them, in any environment.
LIBRARY = os.path.join(workflow.basedir, "workflow", "lib")
if os.path.isdir(LIBRARY):
    sys.path.insert(0, LIBRARY)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [LIBRARY, os.getenv("PYTHONPATH")]))


configfile: os.path.join(workflow.basedir, "config", "config.yaml")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/anatomy.smk"
include: "workflow/rules/placement.smk"
include: "workflow/rules/lead_fields.smk"
include: "workflow/rules/ecg.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/report.smk"


if os.path.isdir(LIBRARY):  # the installed package has no benchmarks

    include: "workflow/rules/benchmarks.smk"


rule all:
    """The studies that config/config.yaml lists."""
    default_target: True
    input:
        plan.targets(config["studies"]),


rule studies:
    """Every shipped study."""
    input:
        lambda _: plan.targets(shipped()),
