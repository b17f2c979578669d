from ecguq.run.keys import key

# Each benchmark, and the patients that it needs.
BENCHMARKS = {
    "peer": ["standard"],
    "tutorial": [],
    "command": ["standard"],
    "vetting": ["standard"],
    "estimate": ["standard"],
    "activation": ["fine-heart"],
    "scaling": ["tiny", "standard", "tenfold", "short", "long"],
    "paper": [],
    "pardiso": ["standard", "fine-heart"],
    "coarse": ["fine-heart"],
}
# They measure the environment that started them, and belong to no study.
measuring = lambda rule: lambda wildcards, input, output, threads: command(
    sys.executable, input, output, wildcards, rule=rule, threads=threads
)


rule benchmarks:
    """The table of docs/performance.md."""
    input:
        figures=expand("results/benchmarks/{name}.csv", name=BENCHMARKS),
    output:
        table="results/benchmarks/table.md",
    log:
        "results/benchmarks/logs/tabulate_benchmarks.json",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **asks(mem_mb=(300, 0), minutes=2),
    params:
        command=measuring("tabulate_benchmarks"),
    shell:
        RUN


rule write_patient:
    """A mesh, electrodes and an IGB file, as a user would bring them."""
    output:
        study="results/benchmarks/{patient}/patient.yaml",
    log:
        "results/benchmarks/logs/write_patient.{patient}.json",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **asks(mem_mb=(10000, 0), minutes=30),
    params:
        command=measuring("write_patient"),
    shell:
        RUN


rule install_pardiso:
    """Beside the environment, which does not need it. It is for x86 only, and may fail."""
    input:
        ROOT / "envs" / "pardiso.txt",
    output:
        directory("results/benchmarks/pardiso"),
    log:
        "results/benchmarks/logs/install_pardiso.txt",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **asks(mem_mb=(1000, 0), minutes=10),
    params:
        python=sys.executable,
    shell:
        "{params.python:q} -m pip install --no-deps --ignore-installed --prefix {output:q}"
        " -r {input:q} >{log:q} 2>&1 || mkdir -p {output:q}"


rule install_torchcor:
    """In an environment of its own."""
    input:
        ROOT / "envs" / "torchcor.txt",
    output:
        directory("results/benchmarks/torchcor"),
    log:
        "results/benchmarks/logs/install_torchcor.txt",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **asks(mem_mb=(1000, 0), minutes=20),
    params:
        python=sys.executable,
    shell:
        "{params.python:q} -m venv {output:q} && {output:q}/bin/pip install -r {input:q} >{log:q} 2>&1"


rule export_release:
    """The release that `peer` and `tutorial` compare with, from the checkout's history."""
    output:
        directory("results/benchmarks/release"),
    log:
        "results/benchmarks/logs/export_release.txt",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **asks(mem_mb=(300, 0), minutes=2),
    params:
        root=ROOT,
    shell:
        "mkdir -p {output:q} && git -C {params.root:q} archive bf8c832 2>{log:q} | tar -xC {output:q}"


rule run_benchmark:
    """It takes every core, so that no other job disturbs it."""
    input:
        studies=lambda w: expand(rules.write_patient.output, patient=BENCHMARKS[w.name]),
        pardiso=lambda w: rules.install_pardiso.output if w.name == "pardiso" else [],
        torchcor=lambda w: rules.install_torchcor.output if w.name == "peer" else [],
        release=lambda w: rules.export_release.output if w.name in ("peer", "tutorial") else [],
    output:
        figures="results/benchmarks/{name}.csv",
    log:
        "results/benchmarks/logs/run_benchmark.{name}.json",
    wildcard_constraints:
        name="|".join(BENCHMARKS),
    conda:
        ENVIRONMENT
    threads: os.cpu_count()
    resources:
        **asks(mem_mb=(16000, 0), minutes=30),
    params:
        # All the code, since a whole command runs far more than its benchmark imports.
        key=lambda w: key(w.name, [], sorted(WORKFLOW.rglob("*.py"))),
        command=measuring("run_benchmark"),
    shell:
        RUN
