# From channel estimates to data rates.


# The received pilots and one CSI scheme's channel estimates. They are stored only on request.
use rule stored_result as estimates with:
    input:
        fading=stored("fading"),
        scattering=stored("scattering"),
        dmrs=stored("dmrs"),
        subspaces=stored("subspaces"),  # if the scheme rests on estimates
    output:
        result("estimates"),


# How far one CSI scheme's channel estimates and covariances lie from the truth.
use rule stored_result as accuracy with:
    input:
        fading=stored("fading"),
        scattering=stored("scattering"),
        dmrs=stored("dmrs"),
        subspaces=stored("subspaces"),  # if the scheme rests on estimates
    output:
        result("accuracy"),


# The terms of the SINR that the power rules get. They are stored only on request.
use rule stored_result as terms with:
    input:
        fading=stored("fading"),
        scattering=stored("scattering"),
        dmrs=stored("dmrs"),
        subspaces=stored("subspaces"),  # if the scheme rests on estimates
    output:
        result("terms"),


# Each UE's ergodic rate under one CSI scheme.
use rule stored_result as rates with:
    input:
        layouts=stored("layouts"),  # for a power rule
        fading=stored("fading"),
        scattering=stored("scattering"),
        dmrs=stored("dmrs"),
        subspaces=stored("subspaces"),  # if the scheme rests on estimates
    output:
        result("rates"),


# The pilot count and λ with the largest sum SE. It runs all stages up to `rates` in memory, on
# tuning layouts of its own, and so reads no file.
use rule stored_result as search with:
    output:
        result("search"),
