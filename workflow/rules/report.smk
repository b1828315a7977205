# A figure takes a second to draw, far less than a cluster job takes to start.
rule figure:
    localrule: True
    input:
        lambda wildcards: plan.table_files(wildcards.figure),
    output:
        multiext(plan.path("report/figures/{figure}"), ".pdf", ".png"),
        caption=plan.path("captions/{figure}.json"),
    log:
        plan.path("logs/figures/{figure}.log"),
    params:
        code=lambda wildcards: plan.figure_digest(wildcards.figure),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    run:
        run_task(tasks.draw_figure, plan, wildcards.figure, output.caption, log=log)


rule report:
    localrule: True
    input:
        plan.table_files(),
        plan.export_files(),
        plan.caption_files(),
        plan.picture_files(),
    output:
        plan.path("report/claims.json"),
        plan.path("report/summary.md"),
        plan.path("report/junit.xml"),
        plan.path("report/config.yaml"),
        plan.path("report/provenance.json"),
        page=plan.path("report/index.html"),
        failures=plan.path("failures.txt"),
    log:
        plan.path("logs/report.log"),
    params:
        code=plan.report_digest(),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=5,
    run:
        run_task(tasks.write_report, plan, output.failures, log=log)


# Apart from the report, because Snakemake deletes the output of a rule that fails.
rule verdicts:
    localrule: True
    input:
        failures=rules.report.output.failures,
        page=rules.report.output.page,
    output:
        touch(plan.path(".passed")),
    log:
        plan.path("logs/verdicts.log"),
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    run:
        exit_on_failures(input.failures, input.page, log[0])
