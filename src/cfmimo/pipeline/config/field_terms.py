"""What a newcomer may write in the field's words, and the setting that they mean by it."""

_SETTINGS = {
    "ap aps num_aps access_points": "An AP is an RU here, and network.rus counts them",
    "ap_sites ap_positions": "An AP is an RU here, and network.ru_sites gives their positions",
    "ap_power": "An AP is an RU here, and rates.ru_power limits its power",
    "setups drops": "The number of random set-ups is layouts",
    "tau_p pilot_length": "The number of pilots, τ_p, is dmrs.pilots",
    "tau_c coherence_block": "The length of a coherence block is rates.block_symbols",
    "pilot_power": "The power of the pilots is dmrs.power",
    "estimator estimation channel_estimator": (
        "The channel estimator is rates.csi, and the subspace or covariance estimator is "
        "subspace.method"
    ),
    "ls least_squares": "LS channel estimation is rates.csi: pm",
    "mmse lmmse": "MMSE channel estimation is rates.csi: lmmse",
    "perfect": "Perfect CSI is rates.csi: ideal",
    "precoder precoding": "The downlink precodes with rates.combiner",
    "cb conjugate conjugate_beamforming mrc mrt": "Conjugate beamforming is rates.combiner: mr",
    "zero_forcing rzf": "Zero-forcing is rates.combiner: zf, or p_rzf if it is regularized",
    "level lsfd small_cell small_cells": (
        "Level 4 is a centralized rates.combiner. With a distributed one, rates.fusion is lsfd "
        "for level 3, sum for level 2, and best_ru for level 1 or small cells"
    ),
    "uatf use_and_then_forget": "Use-and-then-forget is rates.bound: hardening",
    "dcc": "Dynamic cooperation clustering is association.method: per_pilot",
    "rician": "channel.rician_factor turns Rayleigh fading into Rician fading",
}


def setting_for(term: object) -> str:
    """A sentence that names our setting, with a space before it. Empty for any other `term`."""
    word = str(term).casefold().replace("-", "_").replace(" ", "_")
    return "".join(f" {text}." for terms, text in _SETTINGS.items() if word in terms.split())
