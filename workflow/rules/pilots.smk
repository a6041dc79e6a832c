# Who sends which pilot.


# Each UE's leading RU, DMRS pilot and cluster of RUs.
use rule stored_result as dmrs with:
    input:
        layouts=stored("layouts"),
        fading=stored("fading"),
        scattering=stored("scattering"),  # if a rule needs the true covariances
        search=stored("search"),  # if dmrs.pilots is `best`
    output:
        result("dmrs"),
    localrule: True


# Cells, their Latin squares, and each UE's SRS hopping sequence.
use rule stored_result as srs with:
    input:
        layouts=stored("layouts"),
    output:
        result("srs"),
    localrule: True
