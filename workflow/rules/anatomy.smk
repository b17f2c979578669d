rule make_mesh:
    """The mesh, with its tags, fibres and skin."""
    input:
        inputs("make_mesh", reads=[]),
    output:
        result="results/{case}/anatomy.nc",
    log:
        "results/{case}/logs/make_mesh.json",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **asks(mem_mb=(1000, 40), minutes=10, stage="anatomy"),
    params:
        **job("make_mesh"),
    shell:
        RUN


rule refine_mesh:
    """The mesh, refined until it meets the study's `accuracy`."""
    input:
        inputs("refine_mesh", reads=["anatomy"]),
    output:
        result="results/{case}/refined.nc",
    log:
        "results/{case}/logs/refine_mesh.json",
    conda:
        ENVIRONMENT
    threads: up_to(2)  # most of it takes one, so a small heart's source runs beside it
    resources:
        **asks(mem_mb=(8000, 15), minutes=30),
    params:
        **job("refine_mesh"),
    shell:
        RUN


rule find_ventricles:
    """The ventricles' surfaces and coordinates."""
    input:
        inputs("find_ventricles", reads=["anatomy"]),
    output:
        result="results/{case}/ventricles.nc",
        vtu="results/{case}/ventricles.vtu",
    log:
        "results/{case}/logs/find_ventricles.json",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **asks(mem_mb=(1000, 10), minutes=10),
    params:
        **job("find_ventricles"),
    shell:
        RUN


rule assemble_conductor:
    """K and the intracellular matrix K_i."""
    input:
        inputs("assemble_conductor", reads=["body"]),
    output:
        result="results/{case}/conductor.nc",
    log:
        "results/{case}/logs/assemble_conductor.json",
    priority: 1  # the densities take less time, and can run beside it
    conda:
        ENVIRONMENT
    threads: up_to(2, small=200)
    resources:
        **asks(mem_mb=(500, 15), minutes=5),
    params:
        **job("assemble_conductor"),
    shell:
        RUN
