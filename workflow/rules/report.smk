# A figure takes a second to draw, far less than a cluster job takes to start.
rule figure:
    localrule: True
    input:
        lambda wildcards: plan.table_files(wildcards.figure),
        lambda wildcards: plan.figure_stamp(wildcards.figure),
    output:
        multiext(plan.path("report/figures/{figure}"), ".pdf", ".png"),
        caption=plan.path("captions/{figure}.json"),
    log:
        plan.path("logs/figures/{figure}.log"),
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
        plan.control_files(),
        plan.caption_files(),
        plan.picture_files(),
        plan.report_stamp(),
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
    threads: 1
    resources:
        mem_mb=2000,
        runtime=5,
    run:
        run_task(tasks.write_report, plan, output.failures, log=log)
