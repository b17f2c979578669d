rule gather_sweep:
    """The study and its variations in one file."""
    input:
        unpack(plan.members),
        code=code("gather_sweep"),
    output:
        "results/{case}/sweep.nc",
    log:
        "results/{case}/logs/gather_sweep.json",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1500, 0.1),
        runtime=scaled(5, 0.002),
    params:
        study=plan.settings("sweep"),
    script:
        "../scripts/gather_sweep.py"


rule simulate_measurements:
    """Noisy ECGs of random pacing sites with displaced electrodes, by the forward model."""
    input:
        unpack(plan.truth),
        code=code("simulate_measurements"),
    output:
        "results/{case}/measurements.nc",
    log:
        "results/{case}/logs/simulate_measurements.json",
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=scaled(1500, 20),
        runtime=scaled(20, 0.5),
    params:
        study=plan.settings("measurements"),
    script:
        "../scripts/simulate_measurements.py"


rule localise_sites:
    """Each trial's site, with and without the placement covariance."""
    input:
        unpack(plan.made("anatomy", "lead_fields", "measurements")),
        code=code("localise_sites"),
    output:
        "results/{case}/localise.nc",
    log:
        "results/{case}/logs/localise_sites.json",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1500, 10),
        runtime=scaled(20, 0.5),
    params:
        study=plan.settings("localise"),
    script:
        "../scripts/localise_sites.py"
