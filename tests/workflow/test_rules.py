"""The written rules against the stages' declarations."""

import re

import pytest
from support import ROOT, SHIPPED_STUDIES, TINY, command, tiny_plan

from cfmimo.pipeline.planning.store import STAGES, SUFFIXES, is_stored

RULES = {
    name: body
    for file in (ROOT / "workflow/rules").glob("*.smk")
    for name, body in re.findall(
        r"^use rule stored_result as (\w+) with:\n((?: .*\n)+)", file.read_text("utf-8"), re.M
    )
}


def inputs(rule):
    named = dict(re.findall(r'(\w+)=stored\("(\w+)"\)', RULES[rule]))
    assert list(named) == list(named.values())
    return set(named)


def stored_reads(stage):
    """A stage that is not kept is drawn again by its reader, from what it would read itself."""
    found = ({name} if is_stored(name) else stored_reads(name) for name in STAGES[stage].READS)
    return set().union(*found)


def test_each_stage_has_its_rule_with_the_declared_inputs():
    assert set(RULES) == set(SUFFIXES)
    for rule, body in RULES.items():
        assert f'result("{rule}")' in body
    for stage in STAGES:
        assert inputs(stage) - {"search"} == stored_reads(stage), stage


def test_the_rules_name_all_that_planned_jobs_read(folder):
    plan = tiny_plan()
    list(plan.each_target())
    read = {(job.stage, need.stage) for job in plan.jobs.values() for need in job.needs()}
    assert ("dmrs", "search") in read
    assert not {(rule, need) for rule, need in read if need not in inputs(rule)}


def test_the_shipped_studies_can_be_planned_in_any_folder(folder):
    plan = tiny_plan()
    assert "ray_traced" in SHIPPED_STUDIES  # it names a file in examples/
    for name in SHIPPED_STUDIES:
        assert f"studies/{name}.csv" in plan.target(name).delivered


@pytest.mark.slow
def test_a_name_makes_both_the_study_and_the_stage(folder):
    (folder / "config/studies").mkdir(parents=True)
    (folder / "config/studies/srs.yaml").write_text("{sweep: {seed: [2, 3]}, x: seed}")
    for target, tables, seeds in (("srs", 1, 3), ("study_srs", 1, 2), ("all_srs", 0, 1)):
        planned = command("cfmimo", "run", target, "-n", "--configfile", TINY).stdout
        assert (planned.count("rule table:"), planned.count("rule srs:")) == (tables, seeds)
