rule solve_forward:
    """The forward bidomain model at each time, and its moments over the chest."""
    input:
        unpack(plan.made("anatomy", "conductor", "marginals", "source")),
        given=plan.given("source"),
        recording=plan.recording,
        code=code("solve_forward"),
    output:
        "results/{case}/forward.nc",
    log:
        "results/{case}/logs/solve_forward.json",
    conda:
        ENVIRONMENT
    threads: up_to(4)
    resources:
        mem_mb=scaled(2000, 20),
        runtime=scaled(10, 0.2, plan.work(solving_frames)),
    params:
        study=plan.settings("forward"),
        content=plan.content("source"),
    script:
        "../scripts/solve_forward.py"


rule draw_batch:
    """One batch of Monte Carlo draws."""
    input:
        unpack(plan.made("anatomy", "forward", "ecg", "quantiles")),
        code=code("draw_batch"),
    output:
        "results/{case}/shares/monte_carlo.{number}.nc",
    log:
        "results/{case}/logs/draw_batch.{number}.json",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000, 4),
        runtime=scaled(10, 0.02, plan.work(drawing)),
    params:
        study=plan.settings("monte_carlo"),
    script:
        "../scripts/draw_batch.py"


rule gather_batches:
    """The Monte Carlo moments, with their standard errors."""
    input:
        unpack(plan.made("forward")),
        batches=plan.batches,
        code=code("gather_batches"),
    output:
        "results/{case}/monte_carlo.nc",
    log:
        "results/{case}/logs/gather_batches.json",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500, 4),
        runtime=scaled(5, 0.01),
    params:
        study=plan.settings("monte_carlo"),
    script:
        "../scripts/gather_batches.py"
