# Copies finished figures and tables from the store to their plain names.
rule deliver:
    input:
        unpack(planned.delivery_inputs),
    output:
        report(
            planned.pattern_of_delivered,
            caption="../report/delivered.rst",
            category="{kind}",
            labels={"name": "{name}", "format": "{suffix}"},
        ),
    log:
        planned.pattern_of_delivery_log,
    wildcard_constraints:
        kind="figures|tables|studies",
        name="[^/]+",
        suffix="[a-z]+",
    localrule: True
    params:
        scratch=lambda wildcards, output: f"{output[0]}.partial",
    # Lint exception: cp and mv need no conda environment.
    shell:
        "cp -- {input.source:q} {params.scratch:q} 2>{log:q} && mv -- {params.scratch:q} {output:q}"
