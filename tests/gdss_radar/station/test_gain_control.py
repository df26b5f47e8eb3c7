"""On a radio modelled here, so that the rule is not judged by the simulator that it was tuned with."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar import load_settings
from gdss_radar.station.gain_control import SelfLevellingRadio
from gdss_radar.station.levels import Level, best_gains, measure_level, sensitivity_db
from gdss_radar.station.opening import simulator
from gdss_radar.station.tuning import transmitted_period
from hardware.errors import LinkError
from hardware.noise_figure import noise_figure_db
from hardware.radio import Capture, Gains, RadioInfo
from sim_backend.loopback import LoopbackRadio

PERIOD, PRIS, RATE_HZ = 64, 256, 1e6
CHIRP = np.exp(1j * np.pi * np.arange(PERIOD) ** 2 / PERIOD) * np.hanning(PERIOD + 1)[:-1]


class ModelRadio:
    """`interference` is (share of each capture, dBFS rms at 40 dB of gain, whether it is a tone)."""

    def __init__(self, *isolations_db, interval_s=0.5):
        self.isolations_db, self.interval_s, self.interference = isolations_db, interval_s, (0, 0, False)
        self.random, self.time_s, self.asked, self.link_up = np.random.default_rng(0), 0.0, [], True

    @property
    def peak_dbfs(self):
        return self.gains.tx_db + self.gains.rx_db - 11 - min(self.isolations_db)

    def set_gains(self, gains):
        self.gains = gains
        self.asked.append(gains)
        if not self.link_up:
            raise LinkError("down")

    def open(self):
        return RadioInfo("model", RATE_HZ, 2.45e9, steady_gain=True)

    def close(self):
        pass

    def read(self, most_burst_samples=PRIS * PERIOD):
        gains, count, channels = self.gains, PRIS * PERIOD, len(self.isolations_db)

        def noise():
            return self.random.standard_normal((count, 2 * channels)).view(complex) / np.sqrt(2)

        leakage = 10 ** ((gains.tx_db + gains.rx_db - 11 - np.array(self.isolations_db)) / 20)
        turning = np.exp(2j * np.pi * (self.random.random() + 5 * np.arange(count) / RATE_HZ))
        samples = np.outer(np.tile(CHIRP, PRIS) * turning, leakage) + 0.005
        samples += noise() * 10 ** ((gains.rx_db + noise_figure_db(gains.rx_db) - 112) / 20)
        share, rms_dbfs, is_tone = self.interference
        if share:
            other = np.exp(0.7123j * np.arange(count))[:, None] if is_tone else noise()
            on = np.roll(np.arange(count) < share * count, self.random.integers(count))
            samples += other * on[:, None] * 10 ** ((rms_dbfs + gains.rx_db - 40) / 20)
        self.time_s += self.interval_s
        pairs = np.rint(2047 * samples.view(float)).clip(-2048, 2047).astype(np.int16)
        return Capture(pairs, round(self.time_s * RATE_HZ), 0.0, gap=True, gains=gains)


def started(*isolations_db, ceiling_db=-2.1, **options):
    model = ModelRadio(*isolations_db, **options)
    radio = SelfLevellingRadio(model, PERIOD, ceiling_db)
    assert not radio.open().steady_gain
    while not len(radio.read().samples):
        assert model.peak_dbfs < -6
    return model, radio


def run(model, radio, duration_s):
    """The changes of gain."""
    before = len(model.asked)
    for _ in range(round(duration_s / model.interval_s)):
        radio.read()
    return model.asked[before:]


@pytest.mark.parametrize("isolations_db", [[0], [15], [28], [40], [50], [45, 20], [20, 45]])
def test_it_starts_quietly_and_is_at_the_aim_by_the_third_capture(isolations_db):
    model, radio = started(*isolations_db)
    assert model.asked[0].tx_db <= -40 and max(gains.tx_db for gains in model.asked) <= -2.1
    best = best_gains(Level(model.peak_dbfs, -90), model.gains, -2.1)
    assert model.time_s <= 1.5 and model.peak_dbfs < -8 and sensitivity_db(model.gains) > sensitivity_db(best) - 1.2
    assert run(model, radio, 8) == []


@pytest.mark.parametrize("interval_s", [0.5, 0.05], ids=["bursts", "stream"])
def test_it_follows_the_antennas(interval_s):
    model, radio = started(50, interval_s=interval_s)
    for isolation_db, within_s in (15, 3), (35, 4), (28, 1.5):
        model.isolations_db = [isolation_db]
        run(model, radio, within_s)
        assert -12 < model.peak_dbfs < -8 and model.gains.tx_db <= -2.1


@pytest.mark.parametrize(
    ("interference", "duration_s"),
    [((0.1, 6, False), 8), ((0.92, 6, False), 8), ((0.5, 10, True), 8), ((1, 20, False), 2.5)],
    ids=["Wi-Fi", "download", "oven", "no pause"],
)
def test_interference_that_clips_changes_nothing(interference, duration_s):
    model, radio = started(40)
    model.interference = interference
    assert run(model, radio, duration_s) == []
    model.interference = (0, 0, False)
    assert run(model, radio, 4) == []


@pytest.mark.parametrize("is_tone", [False, True])
def test_endless_interference_lowers_the_receive_gain_and_then_leaves_it(is_tone):
    model, radio = started(40)
    usual, model.interference = model.gains, (1, 3, is_tone)
    run(model, radio, 12)
    assert np.mean(np.abs(radio.read().samples) >= 2047) < 1e-4 and run(model, radio, 10) == []
    model.interference = (0, 0, False)
    run(model, radio, 8)
    assert sensitivity_db(model.gains) > sensitivity_db(usual) - 2


def test_a_passer_by_who_shadows_the_leakage_changes_nothing():
    model, radio = started(30)
    for isolation_db in [45, 30, 27] * 3:
        model.isolations_db = [isolation_db]
        assert run(model, radio, 2) == []


def test_a_change_outlives_the_link():
    model, radio = started(40)
    model.isolations_db, model.link_up = [33], False
    with pytest.raises(LinkError):
        run(model, radio, 2)
    model.link_up, model.gains = True, None
    radio.close()
    radio.open()
    assert -12 < model.peak_dbfs < -8


def test_zeros_say_nothing_of_the_level():
    model = ModelRadio(20)
    model.set_gains(Gains(-20, 40))
    samples = model.read().samples
    samples[: 100 * PERIOD] = 0
    assert measure_level(samples, PERIOD).peak_dbfs == pytest.approx(model.peak_dbfs, abs=0.3)
    assert measure_level(0 * samples, PERIOD) is None and measure_level(samples[:0], PERIOD) is None


@given(st.floats(-70, -1), st.floats(-89.75, 0))
def test_no_other_gains_within_the_limits_are_more_sensitive(peak_dbfs, ceiling_db):
    best = best_gains(Level(peak_dbfs, -90), Gains(-30, 30), ceiling_db)
    assert best.tx_db <= ceiling_db and peak_dbfs + best.tx_db + best.rx_db <= -9 + 1e-9
    others = [Gains(min(ceiling_db, -9 - peak_dbfs - rx_db), rx_db) for rx_db in range(10, 63)]
    assert sensitivity_db(best) >= max(map(sensitivity_db, others)) - 0.25 - 1e-9


@pytest.mark.parametrize("ceiling_db", [-3, -40], ids=["usual", "low ceiling"])
def test_the_first_look_is_short_and_no_short_burst_is_delivered(ceiling_db):
    settings = load_settings("outdoor", overrides={"radio.tx_gain_db": ceiling_db})
    channel = simulator(settings, paced=False).channel
    radio = SelfLevellingRadio(LoopbackRadio(channel, transmitted_period(settings), paced=False), 320, ceiling_db)
    radio.open()
    first, second = radio.read(), radio.read()
    while not len((delivered := radio.read()).samples):
        pass
    burst_s = channel.tuning.capture_samples / settings.scene.link_rate_hz
    assert not len(first.samples) and second.timestamp - first.timestamp < burst_s / 4
    assert len(delivered.samples) == channel.tuning.capture_samples
