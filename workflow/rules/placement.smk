rule integrate_marginals:
    """The marginal density of each electrode, for each placement."""
    input:
        unpack(plan.made("anatomy")),
        electrodes=plan.given("electrodes"),
        observed=plan.given("placements"),
        code=code("integrate_marginals"),
    output:
        "results/{case}/marginals.nc",
    log:
        "results/{case}/logs/integrate_marginals.json",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1500, 6),
        runtime=scaled(5, 0.01),
    params:
        study=plan.settings("marginals"),
        content=plan.content("electrodes", "placements"),
    script:
        "../scripts/integrate_marginals.py"


rule correlate_loads:
    """R for each lead, on the nodes under its densities."""
    input:
        unpack(plan.made("marginals")),
        code=code("correlate_loads"),
    output:
        "results/{case}/load_correlation.nc",
    log:
        "results/{case}/logs/correlate_loads.json",
    group:
        "cholesky"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(2000, 100),
        runtime=scaled(5, 0.1),
    params:
        study=plan.settings("load_correlation"),
    script:
        "../scripts/correlate_loads.py"


rule factorise_correlation:
    """The pivoted, truncated Cholesky factor of R."""
    input:
        unpack(plan.made("load_correlation")),
        code=code("factorise_correlation"),
    output:
        "results/{case}/factor.nc",
    log:
        "results/{case}/logs/factorise_correlation.json",
    group:
        "cholesky"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500, 4),
        runtime=scaled(5, 0.05),
    params:
        study=plan.settings("factor"),
    script:
        "../scripts/factorise_correlation.py"
