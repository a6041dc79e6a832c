# figures, summary, snapshots, studies, and each study by its name.
for target in planned.plan.names:

    rule:
        name:
            target
        default_target: target == "figures"
        input:
            planned.target_files(target),
