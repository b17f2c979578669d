rule prepare_atlas:
    """Travel times through the heart, which serve any recording."""
    input:
        inputs("prepare_atlas", reads=["anatomy", "lead_fields"]),
    output:
        result="results/{case}/atlas.nc",
    log:
        "results/{case}/logs/prepare_atlas.json",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        **asks(mem_mb=(2000, 8), minutes=10, stage="atlas"),
    params:
        **job("prepare_atlas"),
    shell:
        RUN


rule fit_beats:
    """One independent fit to the measured beat."""
    input:
        inputs("fit_beats", reads=["lead_fields", "atlas", "measured"]),
    output:
        result="results/{case}/shares/calibration.{number}.nc",
    log:
        "results/{case}/logs/fit_beats.{number}.json",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **asks(mem_mb=(1500, 6), minutes=10, stage="calibration"),
    params:
        **job("fit_beats"),
    shell:
        RUN


rule gather_runs:
    """The ensemble of all runs, and how far it can be trusted."""
    input:
        inputs("gather_runs", reads=["lead_fields", "atlas", "measured", "runs"]),
    output:
        result="results/{case}/calibration.nc",
        vtu="results/{case}/calibration.vtu",
    log:
        "results/{case}/logs/gather_runs.json",
    localrule: True  # so that the user sees if no beat fits
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **asks(mem_mb=(1000, 4), minutes=5),
    params:
        **job("gather_runs"),
    shell:
        RUN
