rule prepare_source:
    """The activation map and its template, a checked recording, or a simulation."""
    input:
        unpack(plan.made("anatomy")),
        given=plan.given("source"),
        recording=plan.recording,
        code=code("prepare_source"),
    output:
        "results/{case}/source.nc",
    log:
        "results/{case}/logs/prepare_source.json",
    priority: 1  # so that a faulty source stops the run before the solves
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(2000, 150),
        runtime=scaled(10, 0.5, plan.work(preparing)),
    params:
        study=plan.settings("source"),
        content=plan.content("source"),
    script:
        "../scripts/prepare_source.py"


rule compute_ecg:
    """The ECG's mean, std and covariance factor. `update` keeps the last good file meanwhile."""
    input:
        unpack(plan.made("lead_fields", "source")),
        given=plan.given("source"),
        recording=plan.recording,
        code=code("compute_ecg"),
    output:
        update("results/{case}/ecg.nc"),
        csv="results/{case}/ecg.csv",
    log:
        "results/{case}/logs/compute_ecg.json",
    conda:
        ENVIRONMENT
    threads: up_to(2)
    resources:
        mem_mb=scaled(1500, 4),
        runtime=scaled(5, 0.002, plan.work(reading)),
    params:
        study=plan.settings("ecg"),
        content=plan.content("source"),
    script:
        "../scripts/compute_ecg.py"


rule correlate_times:
    """The two-time correlation."""
    input:
        unpack(plan.made("ecg")),
        code=code("correlate_times"),
    output:
        "results/{case}/two_time.nc",
    log:
        "results/{case}/logs/correlate_times.json",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000, 1),
        runtime=scaled(5, 0.01),
    params:
        study=plan.settings("two_time"),
    script:
        "../scripts/correlate_times.py"


rule sample_quantiles:
    """Quantile bands, from the modes."""
    input:
        unpack(plan.made("ecg")),
        code=code("sample_quantiles"),
    output:
        "results/{case}/quantiles.nc",
    log:
        "results/{case}/logs/sample_quantiles.json",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500, 0.1),
        runtime=scaled(5, 0.01),
    params:
        study=plan.settings("quantiles"),
    script:
        "../scripts/sample_quantiles.py"


rule sample_measures:
    """The distribution of clinical measures, from the modes."""
    input:
        unpack(plan.made("ecg")),
        code=code("sample_measures"),
    output:
        "results/{case}/measures.nc",
    log:
        "results/{case}/logs/sample_measures.json",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500, 0.1),
        runtime=scaled(5, 0.01),
    params:
        study=plan.settings("measures"),
    script:
        "../scripts/sample_measures.py"
