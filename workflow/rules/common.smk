import gc
import re
from urllib.parse import unquote

from snakemake.persistence import FileBackupMixin

from ecguq.paths import ROOT, WORKFLOW
from ecguq.report.contents import caption_of, chapters_of, exhibits
from ecguq.run import warm
from ecguq.run.lock import inherited, lock_folder
from ecguq.run.messages import explain, say
from ecguq.run.plan import Plan, code
from ecguq.run.repair import outdate, repair
from ecguq.run.resources import drawing, meshing, preparing, reading, scaled, solving_frames, up_to
from ecguq.study.load import shipped
from ecguq.study.stages import stages_of

ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")

# For the jobs: let glibc reuse large arrays, since fresh pages cost more than most sums on them.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))

# Snakemake backs up an `update` output and copies it back in place after a failure. That leaves half
# a file on a full disk, and none after a failed Slurm job. Our writes are atomic and need no backup.
FileBackupMixin.backup_output = lambda _, path: None
FileBackupMixin.restore_output = lambda _, path: outdate(path)

# `ecguq run` sees only its one study. A plain run can also make any file of a shipped one.
if "only" in config:
    config["studies"] = [unquote(config["only"])]
try:
    plan = Plan(config["studies"], [] if "only" in config else shipped())
    if workflow.is_main_process and not workflow.output_settings.dryrun and not inherited():
        lock_folder()
        repair(plan)
except Exception as error:
    if (sentence := explain(error)) is None:
        raise
    say(f"error: {sentence}")
    os._exit(1)  # Snakemake would add a traceback
config["origins"] = {case: plan.origin(case) for case in plan.cases}
config["accepted"] = {case: study.get("accept", []) for case, study in plan.cases.items()}


onstart:
    plan.announce_cost(config["studies"])
    gc.freeze()  # spares a second at the exit
    if workflow.local_exec and not workflow.deployment_settings.deployment_method:
        global warm_process
        warm_process = warm.start()


wildcard_constraints:
    case=plan.pattern,
    number=r"\d+",
    of=r"\d+",
