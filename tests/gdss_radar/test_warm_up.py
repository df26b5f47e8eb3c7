"""A live run must not stop to compile while it transmits."""

import subprocess
import sys

import pytest

# In a process of its own, where no other test has loaded a kernel.
PROGRAM = """
import sys
from gdss_radar import load_settings
from gdss_radar.detector import Detector, warm_up
from gdss_radar.numerics.cache import KernelCache
from gdss_radar.station.truth import Simulation

settings = load_settings(sys.argv[1], overrides=eval(sys.argv[2]))
warm_up(settings)
late, load = [], KernelCache.load_overload
KernelCache.load_overload = lambda cache, *arguments: late.append(cache._name) or load(cache, *arguments)
simulation = Simulation(settings)
captures = [capture for capture, _ in simulation.captures(2 if settings.detector.pulses > 1 else 100)]
for capture in captures if settings.radio.swap_iq else ():
    capture.samples[:] = capture.samples[:, ::-1].copy()
with Detector(settings, simulation.info, lambda: True) as detector:
    found = [len(frame.detections) for frames in detector.process(captures) for frame in frames]
print(sum(found) > 0, late)
"""


@pytest.mark.parametrize(
    ("preset", "overrides"),
    [
        ("paper", {"radio.swap_iq": True}),
        ("outdoor", {"radio.channels": 2, "detector.pulses": 1536}),
        ("field", {"detector.refiner": "sinc", "detector.keep_static": True}),
    ],
)
def test_the_warm_up_leaves_no_kernel_for_later(kernels, preset, overrides):
    done = subprocess.run([sys.executable, "-c", PROGRAM, preset, repr(overrides)], capture_output=True, text=True)
    assert done.stdout.strip() == "True []", done.stderr
