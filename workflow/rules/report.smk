CAPTIONS = WORKFLOW / "report" / "captions"


def shown(path):
    """A figure or table that Snakemake's own --report lists too."""
    kind, name = path.split("/")
    return report(
        f"results/{{case}}/{path}",
        caption=str(CAPTIONS / caption_of(path)),
        category="{case}",
        subcategory=kind,
        labels={"name": name},
    )


# What a report holds depends on its study, so each study gets a rule.
for number, (name, study) in enumerate(plan.studies.items()):
    chapters = chapters_of(study.settings)

    rule:
        name:
            f"draw_chapters_{number}"
        input:
            unpack(plan.made(*stages_of(study.settings))),
            published=plan.given("published"),
            text=[WORKFLOW / "report" / "parts.html"]
            + [WORKFLOW / "report" / "chapters" / f"{chapter}.html" for chapter in chapters]
            + [CAPTIONS / caption_of(path) for path in exhibits(chapters)],
            code=code(
                "draw_chapters", *(f"ecguq.report.chapters.{chapter}" for chapter in chapters)
            ),
        output:
            *map(shown, exhibits(chapters)),
            chapters=[f"results/{{case}}/chapters/{chapter}.html" for chapter in chapters],
        log:
            "results/{case}/logs/draw_chapters.json",
        wildcard_constraints:
            case=re.escape(name),
        conda:
            ENVIRONMENT
        threads: 4
        resources:
            mem_mb=scaled(2000, 4),
            runtime=scaled(5, 0.01),
        params:
            study=plan.settings("report"),
            content=plan.content("published"),
        script:
            "../scripts/draw_chapters.py"


rule write_report:
    """One page that opens offline. `update` keeps the last good one meanwhile."""
    input:
        chapters=plan.chapters,
        page=[WORKFLOW / "report" / name for name in ("page.html", "page.css", "explorer.js")],
        code=code("write_report"),
    output:
        update("results/{case}/report.html"),
        settings="results/{case}/settings.json",
    log:
        "results/{case}/logs/write_report.json",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(300, 4),
        runtime=scaled(2, 0.01),
    params:
        study=plan.settings("report"),
    script:
        "../scripts/write_report.py"


rule export_vtu:
    """The lead fields and the densities, for ParaView."""
    input:
        unpack(plan.made("anatomy", "marginals", "lead_fields")),
        code=code("export_vtu"),
    output:
        fields="results/{case}/lead_fields.vtu",
        densities="results/{case}/densities.vtu",
    log:
        "results/{case}/logs/export_vtu.json",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500, 6),
        runtime=scaled(5, 0.01),
    params:
        study=plan.settings("lead_fields"),
    script:
        "../scripts/export_vtu.py"
