"""The paper's path loss."""

from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.context import StepContext
from cfmimo.model.declaring import declare
from cfmimo.model.network.umi import Umi


@declare(returns="gains_and_los")
def umi(distance_m: FloatArray, context: StepContext) -> tuple[FloatArray, BoolArray]:
    """TR 38.901's UMi street canyon, with line of sight and shadowing drawn for each pair."""
    model = Umi(context.carrier_ghz, context.ru_height_m, context.ue_height_m)
    los, beta_db = model.draw(distance_m, context.rng)
    return beta_db, los
