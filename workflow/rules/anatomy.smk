rule make_mesh:
    """The mesh, with its tags, fibres and skin."""
    input:
        given=plan.given("anatomy"),
        code=code("make_mesh"),
    output:
        "results/{case}/anatomy.nc",
    log:
        "results/{case}/logs/make_mesh.json",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000, 40, plan.work(meshing)),
        runtime=scaled(10, 0.1, plan.work(meshing)),
    params:
        study=plan.settings("anatomy"),
        content=plan.content("anatomy"),
    script:
        "../scripts/make_mesh.py"


rule assemble_conductor:
    """K and the intracellular matrix K_i."""
    input:
        unpack(plan.made("anatomy")),
        code=code("assemble_conductor"),
    output:
        "results/{case}/conductor.nc",
    log:
        "results/{case}/logs/assemble_conductor.json",
    conda:
        ENVIRONMENT
    threads: up_to(2)
    resources:
        mem_mb=scaled(500, 15),
        runtime=scaled(5, 0.01),
    params:
        study=plan.settings("conductor"),
    script:
        "../scripts/assemble_conductor.py"
