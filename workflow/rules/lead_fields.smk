rule solve_lead_fields:
    """The nominal and expected lead fields, and one for each mode or factor column."""
    input:
        unpack(plan.made("conductor", "marginals", "factor")),
        shares=plan.shares,
        code=code("solve_lead_fields"),
    output:
        "results/{case}/lead_fields.nc",
    log:
        "results/{case}/logs/solve_lead_fields.json",
    conda:
        ENVIRONMENT
    threads: up_to(4)
    resources:
        mem_mb=scaled(2000, 15),
        runtime=scaled(10, 0.05),
    params:
        study=plan.settings("lead_fields"),
    script:
        "../scripts/solve_lead_fields.py"


rule solve_share:
    """A part of those solves, where the study spreads them over jobs."""
    input:
        unpack(plan.made("conductor", "marginals", "factor")),
        code=code("solve_share"),
    output:
        "results/{case}/shares/lead_fields.{number}.{of}.nc",
    log:
        "results/{case}/logs/solve_share.{number}.{of}.json",
    conda:
        ENVIRONMENT
    threads: up_to(4)
    resources:
        mem_mb=scaled(2000, 15),
        runtime=scaled(10, 0.05),
    params:
        study=plan.settings("lead_fields"),
    script:
        "../scripts/solve_share.py"
