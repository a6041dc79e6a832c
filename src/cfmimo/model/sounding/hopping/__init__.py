"""SRS hopping. The table gives `srs.hopping` its choices, each as MODULE:FUNCTION.

A scheme is a function (cell, context) that returns each UE's subcarrier in each slot (ue, slot).
`cell` (ue,) is the hexagonal cell whose sequence the UE has. `stages/srs.py` fills the context.
"""

from cfmimo.model.choices import Choices

HOPPING_SCHEMES = Choices(
    __name__,
    {
        "latin": "latin_squares:latin_hopping",
        "random": "uncoordinated:random_hopping",
        "none": "fixed:no_hopping",
    },
)
