# The network and its channels.


# Where the RUs and UEs are.
use rule stored_result as layouts with:
    output:
        result("layouts"),
    localrule: True


# The large-scale fading β of every RU-UE pair, and the SNR.
use rule stored_result as fading with:
    input:
        layouts=stored("layouts"),
    output:
        result("fading"),
    localrule: True


# Each pair's directions, and the eigenmodes of its covariance: the true subspace.
use rule stored_result as scattering with:
    input:
        layouts=stored("layouts"),
        fading=stored("fading"),  # if the angles depend on the line of sight
    output:
        result("scattering"),
    localrule: True


# The same where the UEs stood when they sent their SRS. It is stored for users only: the stages
# that hear the SRS compute it again.
use rule stored_result as past_scattering with:
    input:
        layouts=stored("layouts"),
        fading=stored("fading"),
    output:
        result("past_scattering"),
    localrule: True


# The small-scale fading of the data blocks. It is stored for users only: `rates` draws the same
# numbers again from their random stream.
use rule stored_result as channels with:
    input:
        fading=stored("fading"),  # if the channels are a user's samples
        scattering=stored("scattering"),
    output:
        result("channels"),
    localrule: True
