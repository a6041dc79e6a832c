# From the stages to tables and figures.


# Means and intervals over the layouts, for every point of a sweep.
use rule stored_result as table with:
    input:
        layouts=stored("layouts"),
        fading=stored("fading"),
        dmrs=stored("dmrs"),
        srs=stored("srs"),
        subspaces=stored("subspaces"),
        efficiency=stored("efficiency"),
        accuracy=stored("accuracy"),
        rates=stored("rates"),
        search=stored("search"),  # if a point searches
    output:
        result("table"),
    localrule: True


# A table as PDF and PNG.
use rule stored_result as plot with:
    input:
        table=stored("table"),
    output:
        result("plot"),
    localrule: True


# A table as a web page, for the report.
use rule stored_result as page with:
    input:
        table=stored("table"),
    output:
        result("page"),
    localrule: True


# A study's table for a paper.
use rule stored_result as latex_table with:
    input:
        table=stored("table"),
    output:
        result("latex_table"),
    localrule: True


# Copies finished figures and tables from the store to their plain names.
rule deliver:
    input:
        source=ancient(planned.delivery_source),
        checksums=ancient(planned.delivery_checksums),
        flag=delivery_flag,
    output:
        report(
            str(planned.root / "{kind}/{name}.{suffix}"),
            caption="../report/delivered.rst",
            category="{kind}",
            labels={"name": "{name}", "format": "{suffix}"},
        ),
    log:
        str(planned.root / "logs/deliver/{kind}/{name}.{suffix}.log"),
    wildcard_constraints:
        kind="figures|tables|studies",
        name="[^/]+",
        suffix="[a-z]+",
    priority: 10**12
    localrule: True
    params:
        scratch=lambda wildcards, output: f"{output[0]}.partial",
    # Lint exception: cp and mv need no conda environment.
    shell:
        "cp -- {input.source:q} {params.scratch:q} 2>{log:q} && mv -- {params.scratch:q} {output:q}"


# Always due, and so is all that takes its flag. planning/workarounds.py says why.
rule out_of_date:
    input:
        workflow.snakefile,
    output:
        local(f"{{scratch}}/{planned.flag.name}.flag"),
    log:
        local(f"{{scratch}}/{planned.flag.name}.log"),
    priority: 10**12
    localrule: True
    shell:
        "touch -- {output:q} 2>{log:q}"
