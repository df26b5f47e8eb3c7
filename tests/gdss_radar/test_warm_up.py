"""A live run must not stop to compile while it transmits."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

# In a process of its own, where no other test has loaded a kernel.
PROGRAM = """
import sys
from gdss_radar import load_settings
from gdss_radar.detector import Detector, warm_up
from numba.core import event
from gdss_radar.station.truth import Simulation

settings = load_settings(sys.argv[1], overrides=eval(sys.argv[2]))
warm_up(settings)
simulation = Simulation(settings)
captures = [capture for capture, _ in simulation.captures(2 if settings.detector.pulses > 1 else 100)]
for capture in captures if settings.radio.swap_iq else ():
    capture.samples[:] = capture.samples[:, ::-1].copy()
# The lock is taken to load a kernel too.
recorder = event.install_recorder("numba:compiler_lock")
with recorder as late, Detector(settings, simulation.info, lambda: True) as detector:
    found = [len(frame.detections) for frames in detector.process(captures) for frame in frames]
print(sum(found) > 0, late.buffer)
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


@pytest.mark.parametrize("mode", ["coherent", "pulse"])
def test_without_the_compiler_the_detections_are_the_same(mode):
    recording = Path(__file__).parents[1] / f"compatibility/written_by_0_1_0/{mode}.sigmf-meta"

    def detected(**environment):
        command = [sys.executable, "-m", "gdss_radar", "detect", recording]
        lines = subprocess.check_output(command, env=os.environ | environment, text=True).splitlines()
        found = [each for line in lines for each in json.loads(line)["detections"]]
        return [each[name] for each in found for name in ("range_m", "velocity_mps", "snr_db")]

    assert len(compiled := detected()) >= 6
    assert detected(NUMBA_DISABLE_JIT="1") == pytest.approx(compiled, abs=0.01)
