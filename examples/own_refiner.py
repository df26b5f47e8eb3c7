"""The paper's experiment: a new refiner against the paper's two, the joint fit and the Cramér–Rao bound."""

import numpy as np

import gdss_radar

TRIALS, PRI, SNR_DB = 300, 1024, 30  # The paper's SNR is per sample, over a PRI.


def early_late(patch, cell):
    """Half a cell either side of a sinc's peak, the difference over the sum is the offset in half cells."""
    middle, half = np.array(patch.shape) // 2, np.rint(cell / 2).astype(int)
    before = patch[middle[0] - half[0], middle[1]], patch[middle[0], middle[1] - half[1]]
    after = patch[middle[0] + half[0], middle[1]], patch[middle[0], middle[1] + half[1]]
    return half * np.subtract(after, before) / np.add(after, before)


pulse = gdss_radar.make_pulse(gdss_radar.load_code("paper"))
pulse *= np.sqrt(PRI * 10 ** (SNR_DB / 10)) / np.linalg.norm(pulse)
spectrum, frequency, time = np.fft.fft(pulse, PRI), np.fft.fftfreq(PRI), np.arange(PRI) / PRI

random = np.random.default_rng(0)
truth = random.uniform((50, -3), (800, 3), (TRIALS, 2))  # In samples, and in Doppler bins.
echoes = np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequency * truth[:, :1]))
echoes *= np.exp(2j * np.pi * (truth[:, 1:] * time + random.random((TRIALS, 1))))
samples = echoes.ravel() + random.normal(0, 0.5**0.5, (TRIALS * PRI, 2)) @ [1, 1j]

print(f"{'RMSE':12}{'delay':>9}{'Doppler':>9}")
for name, refiner in ("quadratic", None), ("sinc", None), ("early_late", early_late), ("ml", None):
    overrides = {"detector.sync": "none", "detector.refiner": "ml" if refiner else name}
    settings = gdss_radar.load_settings("paper", overrides=overrides)
    strongest = [frame.detections[0] for frame in gdss_radar.detect(samples, settings, refiner=refiner)]
    found = [(each.delay_samples, each.doppler_hz * PRI / settings.radio.sample_rate_hz) for each in strongest]
    print("{:12}{:9.5f}{:9.5f}".format(name, *np.sqrt(np.mean((found - truth) ** 2, axis=0))))

# The bound inverts the Fisher information of delay, Doppler, amplitude and phase.
echo = np.fft.ifft(spectrum)
slopes = np.array([np.fft.ifft(-2j * np.pi * frequency * spectrum), 2j * np.pi * time * echo, echo, 1j * echo])
bound = np.sqrt(np.linalg.inv(2 * (slopes.conj() @ slopes.T).real).diagonal()[:2])
print("{:12}{:9.5f}{:9.5f}".format("bound", *bound))
