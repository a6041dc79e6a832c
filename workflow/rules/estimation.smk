# From the sounding signals to subspaces.


# What each RU receives on each UE's SRS sequence. It is stored for users only: `subspaces` draws
# the same numbers again from their random stream.
use rule stored_result as observations with:
    input:
        layouts=stored("layouts"),  # if the UEs have moved
        fading=stored("fading"),
        scattering=stored("scattering"),
        srs=stored("srs"),
    output:
        result("observations"),


# Each RU's estimates of the subspaces or covariances of the UEs that it hears.
use rule stored_result as subspaces with:
    input:
        layouts=stored("layouts"),  # if the UEs have moved
        fading=stored("fading"),
        scattering=stored("scattering"),
        srs=stored("srs"),
        dmrs=stored("dmrs"),  # if subspace.lam is `best`
        search=stored("search"),  # likewise
    output:
        result("subspaces"),


# The power efficiency of those estimates, against the true subspaces.
use rule stored_result as efficiency with:
    input:
        subspaces=stored("subspaces"),
        scattering=stored("scattering"),
        dmrs=stored("dmrs"),
    output:
        result("efficiency"),
    localrule: True
