# snakemake --cores 8 figures
#
# Settings are config/config.yaml, then each --configfile, then --config.

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/stages.smk"
include: "workflow/rules/delivery.smk"
include: "workflow/rules/overhead.smk"
