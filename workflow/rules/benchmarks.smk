# Each benchmark, and the patients that it needs.
BENCHMARKS = {
    "command": ["standard"],
    "vetting": ["standard"],
    "activation": ["fine-heart"],
    "scaling": ["standard", "tenfold", "short", "long"],
    "paper": [],
    "pardiso": ["standard", "fine-heart"],
    "coarse": ["fine-heart"],
}


rule benchmarks:
    """The table of docs/performance.md."""
    input:
        expand("results/benchmarks/{name}.csv", name=BENCHMARKS),
    output:
        "results/benchmarks/table.md",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(300, 0),
        runtime=scaled(2, 0),
    script:
        "../scripts/tabulate_benchmarks.py"


rule write_patient:
    """A mesh, electrodes and an IGB file, as a user would bring them."""
    output:
        "results/benchmarks/{patient}/patient.yaml",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(10000, 0),
        runtime=scaled(30, 0),
    script:
        "../scripts/write_patient.py"


rule install_pardiso:
    """Beside the environment, which does not need it. It is for x86 only, and may fail."""
    input:
        ROOT / "envs" / "pardiso.txt",
    output:
        directory("results/benchmarks/pardiso"),
    localrule: True
    threads: 1
    resources:
        mem_mb=scaled(1000, 0),
        runtime=scaled(10, 0),
    shell:
        "python -m pip install --quiet --no-deps --ignore-installed --prefix {output:q} -r {input:q}"
        " || mkdir -p {output:q}"


rule run_benchmark:
    """It takes every core, so that no other job disturbs it."""
    input:
        studies=lambda w: expand(rules.write_patient.output, patient=BENCHMARKS[w.name]),
        pardiso=lambda w: rules.install_pardiso.output if w.name == "pardiso" else [],
        code=lambda w: code("run_benchmark", f"benchmarks.{w.name}"),
    output:
        "results/benchmarks/{name}.csv",
    wildcard_constraints:
        name="|".join(BENCHMARKS),
    threads: os.cpu_count()
    resources:
        mem_mb=scaled(16000, 0),
        runtime=scaled(30, 0),
    script:
        "../scripts/run_benchmark.py"
