rule warm_up:
    output:
        plan.path(f".warm/{kernel_digest()}"),
    log:
        plan.path("logs/warm_up.log"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    run:
        run_task(tasks.warm_up, plan, output[0], log=log)


# A rule for each experiment, so that a profile can set its resources by name.
for name in plan.jobs:
    experiment = discover().experiments[name]

    rule:
        name:
            f"run_{name}".replace("-", "_")
        input:
            rules.warm_up.output,
        output:
            plan.path("cases/{experiment}/{key}.json"),
        log:
            plan.path("logs/cases/{experiment}/{key}.log"),
        wildcard_constraints:
            experiment=name,
        group:
            "short" if experiment.minutes <= 10 else None
        priority: experiment.minutes
        threads: experiment.threads
        resources:
            mem_mb=experiment.memory_mb,
            runtime=experiment.minutes,
        run:
            run_task(tasks.run_cases, plan, *wildcards, output[0], log=log, threads=threads)


rule controls:
    input:
        rules.warm_up.output,
    output:
        plan.path("controls/{claim}/{key}.json"),
    log:
        plan.path("logs/controls/{claim}/{key}.log"),
    group:
        "short"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    run:
        run_task(tasks.run_controls, plan, *wildcards, output[0], log=log)


# See the class Plan.
rule stamp:
    localrule: True
    output:
        plan.path(".stamps/{product}/{key}"),
    log:
        plan.path("logs/stamps/{product}/{key}.log"),
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    run:
        tasks.renew_stamp(output[0])


rule table:
    localrule: True
    input:
        lambda wildcards: plan.case_files(wildcards.experiment),
        lambda wildcards: plan.table_stamp(wildcards.experiment),
    output:
        plan.path("tables/{experiment}.json"),
        plan.path("report/tables/{experiment}.csv"),
    log:
        plan.path("logs/tables/{experiment}.log"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    run:
        run_task(tasks.gather_table, plan, wildcards.experiment, *output, log=log)
