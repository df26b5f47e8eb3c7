"""A walker's micro-Doppler, from the simulator. Writes walker.png and walker.npz."""

import numpy as np

import gdss_radar

settings = gdss_radar.load_settings("gait")
samples = gdss_radar.simulate(settings, frames=25)  # Or gdss_radar.load_recording("walk")
walk = gdss_radar.spectrogram(samples, settings, range_m=(1, 6))

torso_mps = np.median(walk.velocity_mps[walk.power_db.argmax(axis=0)])
feet_mps = np.abs(walk.velocity_mps[walk.power_db.max(axis=1) > 15]).max()
print(f"torso {torso_mps:.2f} m/s, feet up to {feet_mps:.2f} m/s")

walk.save("walker.npz")
walk.plot().figure.savefig("walker.png")
