"""The place's response in one frame, which cancellation throws away and change detection needs."""

import numpy as np

from gdss_radar.detection.frame import Response
from gdss_radar.framing.options import Options
from gdss_radar.framing.presummed import Presummed
from gdss_radar.profiling import stage

_ORDERS = 5
_FEWEST_CELLS = 48  # In a PRI. With fewer, the radio's faults cannot be told from the place.


@stage("response")
def response_of(frame: Presummed, zero_delay: float, options: Options, delay_cell: float) -> Response | None:
    """The rows expanded along slow time in polynomials that are orthonormal under their weights. It needs leakage."""
    referred = options.lock_to_leakage and frame.leakage is not None
    if not referred or np.count_nonzero(frame.weight) <= _ORDERS or options.period < _FEWEST_CELLS * delay_cell:
        return None
    powers = np.vander(frame.time / options.frame_samples, _ORDERS, increasing=True).T * np.sqrt(frame.weight)
    basis = np.linalg.qr(powers.T)[0].T.astype(np.float32)
    return Response((basis @ frame.samples.view(np.float32)).view(np.complex64), zero_delay, frame.shape)
