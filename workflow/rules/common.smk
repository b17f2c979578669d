import re

from ecguq.errors import InputError
from ecguq.paths import ROOT, WORKFLOW
from ecguq.report.contents import caption_of, chapters_of, exhibits
from ecguq.run.lock import lock_folder
from ecguq.run.messages import say
from ecguq.run.plan import Plan, code
from ecguq.run.resources import scaled, up_to
from ecguq.study.load import shipped
from ecguq.study.stages import stages_of

ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")

# For the jobs: let glibc reuse large arrays, since fresh pages cost more than most sums on them.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))


def or_stop(action, *arguments):
    """Snakemake would show a traceback for a mistake in the input."""
    try:
        return action(*arguments)
    except InputError as error:
        say(f"error: {error}")
        os._exit(1)


# `ecguq run` sees its one study. A plain run can also make any file of a shipped one.
plan = or_stop(Plan, config["studies"], [] if config.get("alone") else shipped())
config["origins"] = {case: plan.origin(case) for case in plan.cases}


wildcard_constraints:
    case=plan.pattern,
    number=r"\d+",
    of=r"\d+",


onstart:
    or_stop(lock_folder)
