import json
import re
import shlex
from functools import partial

import yaml

from ecguq.paths import ROOT, STATE, WORKFLOW
from ecguq.report.contents import caption_of, chapters_of, companions, exhibits
from ecguq.run.dates import FRESH, renew
from ecguq.run.folder import refuse_anothers
from ecguq.run.logs import read_log
from ecguq.run.messages import ending_in_a_sentence, withheld
from ecguq.run.plan import ONLY, Plan
from ecguq.run.reruns import Reruns
from ecguq.run.resources import asking, up_to
from ecguq.run.runner import Runner
from ecguq.run.start import START
from ecguq.study.load import shipped
from ecguq.pipeline.stages import STAGE_OF_RULE, STAGES, seen_by, stages_of

ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
# In place of `script:`, which fails under a path with a space and reruns by its file's date.
RUN = "{params.command} {log:q}"

options = yaml.safe_load((ROOT / "config" / "config.yaml").read_bytes()) | config
with ending_in_a_sentence():
    # `ecguq run` sees only its own studies. A plain run can also make any file of a shipped one.
    only = os.getenv(ONLY)
    plan = Plan(json.loads(only)) if only else Plan(options["studies"], shipped())
asks = partial(asking, plan, float(options["max_minutes"]))
deployed = {method.item_to_choice() for method in workflow.deployment_settings.deployment_method}


def inputs(rule, reads):
    """Return the files that a rule reads, marked so that its log decides a rerun, and no date.

    `reads` names stages, of which a study may lack some. "body" is the mesh that is solved on.
    """
    entry = STAGES.get(whole := STAGE_OF_RULE.get(rule))
    if entry and tuple(reads) != entry.reads:
        raise WorkflowError(f"{rule} reads {reads}, unlike its entry in pipeline/stages.py.")
    lists = {"shares": shares, "chapters": plan.chapters}
    lists |= {name: partial(plan.parts, name, whole) for name in ("batches", "runs")}

    def marked(wildcards):
        case, *numbers = wildcards
        # Only here is a run told from --summary or --report. A module gets no `onstart`.
        if runner and workflow.executor_plugin and not (workflow.dryrun or workflow.touch):
            with ending_in_a_sentence():
                runner.take_over(case.split("/")[0])
        files = plan.inputs(case, rule, [name for name in reads if name not in lists])
        files |= {name: lists[name](case) for name in reads if name in lists}
        log = read_log(reruns.base / f"results/{case}/logs/{'.'.join([rule, *numbers])}.json")
        forced = workflow.dag_settings.forcerun or workflow.dag_settings.forcetargets
        if reruns.is_settled(log) and not forced:
            files = {name: ancient(paths) for name, paths in files.items()}
        fresh = ancient(str(FRESH)) if reruns.is_sound(log) else str(FRESH)
        return files | {"renew": local(fresh)}

    return unpack(marked)


def shares(case):
    return reruns.shares(case, cluster=workflow.non_local_exec or workflow.remote_exec)


def command(python, input, output, wildcards, **fields):
    """Return the shell command that runs a `Job`, with no `<` to break Snakemake's report."""
    named = {"input": input, "output": output, "wildcards": wildcards}
    fields |= {key: {n: v for n, v in part.items() if n != "renew"} for key, part in named.items()}
    text = json.dumps(fields).replace("<", r"\u003c")
    start = [python, "-P", str(START)]
    return f"printf %s {shlex.quote(text)} | {shlex.join(start)}"


def job(rule, sees=None):
    """Return a rule's params. Snakemake compares only the key, since the command names the inputs.

    A rule that makes no stage names the stage whose settings it `sees`.
    """
    stage = sees or STAGE_OF_RULE[rule]

    def for_case(wildcards, input, output, threads):
        case, study = wildcards.case, plan.cases[wildcards.case]
        return command(
            "python" if "conda" in deployed else sys.executable,
            *(input, output, wildcards),
            **dict(rule=rule, threads=threads, stage=stage, study=seen_by(stage, study)),
            **dict(key=reruns.key(rule, stage, case), accept=study.get("accept", [])),
            digests=reruns.digests(stage, case),
            **dict(origin=plan.origin[case], folder=str(plan.folder(case))),
        )

    return {"key": lambda wildcards: reruns.key(rule, stage, wildcards.case), "command": for_case}


def targets(studies):
    """Lost files come first, one at a time, so that what follows them is judged afterwards."""
    for study in studies:
        for file in reruns.lost(study):
            checkpoints.restore.get(file=file)
    return [file for study in studies for file in plan.targets(study)]


def shown(study, path):
    """A figure or table that Snakemake's own --report lists too."""
    kind, name = path.split("/")
    return report(
        f"results/{{case}}/{path}",
        caption=str((reruns.base / "results" / study / caption_of(path)).absolute()),
        category="{case}",
        subcategory=kind,
        labels={"name": name},
    )
