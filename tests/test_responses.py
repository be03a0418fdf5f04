"""Plain impulse responses as a channel: soundings, exports and users' arrays."""

import numpy as np
import pytest
from scipy.io import savemat

import gbsm
from gbsm import analysis
from gbsm.io.response_files import read_responses
from gbsm.sounding.receiver import SoundingReceiver
from gbsm.sounding.recording import SoundingWriter
from gbsm.sounding.waveform import Waveform
from support import ROOT, accept, error_db, noise, outside_band_db, tone, urban

RATE = 2e6
MOVING = urban(20, 2, 3)
# Two paths that are known in closed form: their delays, amplitudes and Doppler shifts.
DELAYS, AMPLITUDES, SHIFTS = np.array([0, 1.5e-6]), np.array([1, 0.5j]), np.array([70.0, -110.0])


def two_paths(times):
    return AMPLITUDES * np.exp(2j * np.pi * np.outer(times, SHIFTS))


def two_path_response(times, frequencies, delays=DELAYS):
    return two_paths(times) @ np.exp(-2j * np.pi * np.outer(delays, frequencies))


def played(file, **keys):
    return {"environment": {"name": "recorded", "file": str(file)}, "gain": "path-loss"} | keys


def response(scenario, times, frequencies, seed=0):
    return analysis.trace(scenario, times, seed).frequency_response(frequencies)


def in_band(ports, count, share):
    spectrum = np.fft.fft(noise(ports, count))
    return np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(count)) < share / 2)).astype(np.complex64)


def sound(path, scenario, seconds, snr_db, lost=(0, 0)):
    """Through the real sounder, which calibrates in bypass first. Gives the first record's time."""
    channel = gbsm.Channel(scenario, RATE, 2)
    accept(channel, "set_mix", mix=0)
    accept(channel, "set_mix", mix=1, at=0.01)
    waveform = Waveform(channel.num_tx, 256)
    y = channel.process(np.tile(waveform.samples(), round(seconds * RATE / 256)))
    y += 10 ** (-snr_db / 20) * np.sqrt(channel.num_tx) * noise(*y.shape, seed=5)
    receiver = SoundingReceiver(waveform, channel.num_rx, RATE, 1.0, 0.008, 0.0)
    measurements = receiver.push(y[:, : lost[0]])
    receiver.skip(lost[1] - lost[0])
    measurements += receiver.push(y[:, lost[1] :])
    measurements = [each for each in measurements if each.time > 0.04]
    SoundingWriter(path, receiver.layout).write(measurements)
    return measurements[0].time + receiver._origin / RATE


@pytest.mark.parametrize("rate", [RATE, 0.5e6])
def test_a_sounded_channel_is_replayed_on_another_signal(tmp_path, rate):
    """Nothing is fitted. The replay is closer to the channel than the 25 dB of SNR."""
    start = sound(tmp_path / "run.sounding", urban(10, 2, 2), 0.2, 25)
    original = gbsm.Channel(urban(10, 2, 2), rate, 2)
    original.advance(start)
    replay = gbsm.Channel(played(tmp_path / "run.sounding"), rate)
    x = in_band(2, round(0.15 * rate), 0.75)
    expected = original.process(x)
    assert (
        error_db(expected[:, -5000:], gbsm.Channel(urban(10, 2, 2), rate, 2).process(x)[:, -5000:])
        > -5
    )
    assert error_db(replay.process(x), expected) < -28


def test_a_gap_in_a_sounding_is_bridged_smoothly(tmp_path):
    start = sound(tmp_path / "run", urban(10), 0.2, 30, lost=(200_000, 260_000))
    times, band = np.linspace(0, 0.155, 311), np.linspace(-0.7e6, 0.7e6, 15)
    replayed = response(played(tmp_path / "run"), times, band)
    expected = response(urban(10), times + start, band, 2)
    is_measured = np.abs(times + start - 0.115) > 0.016
    assert error_db(replayed[is_measured], expected[is_measured]) < -30
    assert np.abs(replayed).max() < 1.1 * np.abs(expected).max()
    y = tone(gbsm.Channel(played(tmp_path / "run"), 1e5), 0.155)[100:]
    assert outside_band_db(y, 1e5, 2000) < -50


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    ("flags", "bound"),
    [
        ([], -55),
        (["--sample-rate", RATE], -50),
        (["--bandwidth", RATE, "--points", 64], -50),
    ],
    ids=["paths", "taps", "response"],
)
def test_an_export_plays_as_the_channel_that_it_came_from(cli, tmp_path, flags, bound, suffix):
    """With no added delay, between the instants, and at another sample rate than the taps'."""
    (tmp_path / "s.yaml").write_text(str(MOVING))
    file = tmp_path / f"drive{suffix}"
    assert (
        cli("export", tmp_path / "s.yaml", "-o", file, "--duration", 0.3, "--rate", 2000, *flags)[0]
        == 0
    )
    x = in_band(2, 290_000, 0.8)
    expected = gbsm.Channel(MOVING, 1e6).process(x)
    assert error_db(gbsm.Channel(played(file), 1e6).process(x), expected) < bound


def test_paths_that_were_fitted_to_taps_are_normalized_to_the_channels_power(tmp_path):
    """Neighbouring paths add up in phase there, so the sum of their squares is not that power."""
    taps = analysis.trace(urban(), TIMES / 2).taps(20e6)
    np.savez(tmp_path / "a.npz", taps=7 * taps, latency=15, sample_rate=20e6, times=TIMES / 2)
    replayed = analysis.trace(played(tmp_path / "a.npz", gain="normalized"), TIMES / 2)
    power = np.mean(np.abs(replayed.frequency_response(np.linspace(-8.5e6, 8.5e6, 101))) ** 2)
    assert (power, replayed.powers.sum(axis=1).mean()) == pytest.approx((1, 1), rel=0.02)
    assert abs(read_responses(tmp_path / "a.npz").overlap - 1) > 0.1


def test_a_sounding_is_thinned_to_what_its_channel_needs(tmp_path, caplog):
    sound(tmp_path / "run", urban(1), 0.2, 10)
    responses = read_responses(tmp_path / "run")
    assert len(responses.times) < 100 and len(responses.delays) < 100 and not caplog.text
    assert "smoothed from 1,2" in responses.description


def test_a_path_export_may_be_slower_than_its_doppler_shift(cli, tmp_path, caplog):
    fast = {"carrier_frequency": 3.5e9, "environment": "free-space", "rx": {"velocity": [90, 9, 0]}}
    analysis.export(analysis.trace(fast, np.arange(50) / 100), tmp_path / "a.npz")
    times = np.linspace(0, 0.485, 77)
    replayed, expected = (analysis.trace(s, times) for s in (played(tmp_path / "a.npz"), fast))
    assert error_db(replayed.gains, expected.gains) < -60
    assert replayed.dopplers == pytest.approx(expected.dopplers, abs=0.1)
    assert "coarse" not in caplog.text


def test_stored_files_of_version_1_play():
    with np.load(ROOT / "tests/stored/export-1.npz") as stored:
        times = stored["times"]
        turns = np.exp(-2j * np.pi * stored["delays"][:, None, None] * 1e5)
        expected = np.sum(stored["gains"] * turns, axis=-1, keepdims=True)
    replayed = response(played(ROOT / "tests/stored/export-1.npz"), times - times[0], [1e5])
    assert error_db(replayed, expected) < -100
    assert read_responses(ROOT / "tests/stored/run-1.sounding").duration == 1


TIMES = np.arange(200) / 1000
BAND = np.linspace(-1e6, 1e6, 41)
TAPS = two_paths(TIMES) @ np.array([[1, 0, 0, 0, 0], [0, 0, 0, 1, 0]])
UNEVEN = TIMES + np.sin(np.arange(200) * 2.0) / 4000
# The order of the columns changes from one record to the next, as in a list sorted by power.
ORDER = np.random.default_rng(0).permuted(np.tile([0, 1], (200, 1)), axis=1)
FORMS = {
    "taps": {"taps": TAPS, "sample_rate": 2e6, "interval": 1e-3},
    "taps with ports": {"taps": TAPS[:, None, None], "sample_rate": 2_000_000, "times": TIMES + 9},
    "taps with latency": {
        "taps": np.pad(TAPS, [(0, 0), (4, 0)]),
        "latency": 4,
        "sample_rate": 2e6,
        "times": TIMES,
    },
    "paths": {"gains": two_paths(TIMES), "delays": DELAYS, "times": TIMES},
    "columns": {"gains": two_paths(TIMES), "delays": DELAYS[:, None], "times": TIMES[:, None]},
    "uneven times": {"gains": two_paths(UNEVEN), "delays": DELAYS, "times": UNEVEN},
    "sorted paths": {
        "gains": np.take_along_axis(two_paths(TIMES), ORDER, 1),
        "delays": DELAYS[ORDER],
        "times": TIMES,
    },
    "response": {"response": two_path_response(TIMES, BAND), "frequencies": BAND, "times": TIMES},
    "network analyser": {
        "response": two_path_response(TIMES, BAND),
        "frequencies": BAND + 2.4e9,
        "times": TIMES,
    },
}


@pytest.mark.parametrize("save", [lambda file, arrays: np.savez(file, **arrays), savemat])
@pytest.mark.parametrize("form", FORMS)
def test_users_arrays_give_the_channel_between_their_records(tmp_path, form, save):
    file = tmp_path / ("a.mat" if save is savemat else "a.npz")
    save(file, FORMS[form])
    times, band = np.linspace(0.01, 0.19, 97), np.linspace(-0.8e6, 0.8e6, 14)
    replayed = response(played(file), times, band)[:, 0, 0]
    assert error_db(replayed, two_path_response(times, band)) < -55


def test_paths_have_their_doppler_shifts_and_normalized_power_is_one(tmp_path):
    np.savez(tmp_path / "a.npz", **FORMS["paths"] | {"gains": 1e-5 * two_paths(TIMES)})
    channel = gbsm.Channel(played(tmp_path / "a.npz", gain="normalized", delay="absolute"), 1e6)
    channel.advance(0.1)
    paths = channel.paths()
    assert paths.dopplers == pytest.approx(SHIFTS, abs=0.01)
    assert paths.delays == pytest.approx(DELAYS, abs=1e-12)
    assert paths.powers == pytest.approx([0.8, 0.2], rel=1e-4)


def test_after_its_end_a_recording_runs_backwards_with_no_step(tmp_path):
    np.savez(tmp_path / "a.npz", **FORMS["paths"])
    y = tone(gbsm.Channel(played(tmp_path / "a.npz"), 1e5), 0.7)
    times = np.arange(len(y)) / 1e5
    folded = 0.199 - np.abs(times % 0.398 - 0.199)
    assert error_db(y[100:], two_paths(folded).sum(axis=1)[100:]) < -50


def test_paths_before_zero_delay_the_whole_response(tmp_path):
    early = DELAYS - 1e-6
    arrays = FORMS["response"] | {"response": two_path_response(TIMES, BAND, early)}
    np.savez(tmp_path / "a.npz", **arrays)
    added = read_responses(tmp_path / "a.npz").added_delay
    band = np.linspace(-0.9e6, 0.9e6, 14)
    replayed = response(played(tmp_path / "a.npz"), TIMES, band)[:, 0, 0]
    assert 0.5e-6 < added < 2e-6
    assert error_db(replayed, two_path_response(TIMES, band, early + added)) < -55


def test_an_export_with_too_few_frequencies_is_right_at_them_and_says_so(tmp_path, caplog):
    band = np.arange(-8, 8) * 0.61e6 + 1e5
    arrays = {"response": two_path_response(TIMES, band), "frequencies": band, "times": TIMES}
    np.savez(tmp_path / "a.npz", tx_positions=np.zeros((200, 3)), **arrays)
    replayed = response(played(tmp_path / "a.npz"), TIMES, band)[:, 0, 0]
    assert error_db(replayed, arrays["response"]) < -50
    assert "too far apart" in caplog.text


def test_one_response_is_a_fixed_filter(tmp_path):
    np.savez(tmp_path / "a.npz", taps=[1, 0, 0.5j], sample_rate=1e6)
    channel, x = gbsm.Channel(played(tmp_path / "a.npz"), 1e6), noise(1, 1000)
    expected = np.convolve(x[0], [0] * channel.latency + [1, 0, 0.5j])[:1000]
    assert error_db(channel.process(x)[0], expected) < -100


def test_matlab_may_drop_the_last_axis(tmp_path):
    gains = np.arange(1, 25).reshape(4, 3, 2) * 1j
    savemat(tmp_path / "a.mat", {"gains": gains, "delays": np.zeros((4, 1)), "interval": 1})
    channel = gbsm.Channel(played(tmp_path / "a.mat"), 1e6)
    assert channel.paths().gains[..., 0] == pytest.approx(gains[0], rel=1e-5)


def test_records_that_are_too_far_apart_get_a_warning(tmp_path, caplog):
    np.savez(tmp_path / "fine.npz", **FORMS["paths"])
    read_responses(tmp_path / "fine.npz")
    assert not caplog.text
    np.savez(tmp_path / "a.npz", taps=noise(200, 3), sample_rate=1e6, interval=0.1)
    read_responses(tmp_path / "a.npz")
    assert "too coarse to interpolate" in caplog.text


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"h": TAPS}, "`taps` and `sample_rate`.*it has h$"),
        ({"taps": TAPS, "times": TIMES}, "needs `sample_rate`"),
        ({"taps": TAPS, "sample_rate": 1e6}, "`times` or their `interval`"),
        ({"taps": TAPS.T, "sample_rate": 1e6, "times": TIMES}, "first axis of `taps`"),
        (FORMS["taps"] | {"taps": TAPS * np.nan}, r"taps\[0, 0, 0, 0\]: must be a finite"),
        (FORMS["taps"] | {"taps": TAPS * 0}, "all are zero"),
        (FORMS["taps"] | {"taps": np.ones((2, 5000))}, "too large"),
        (FORMS["taps"] | {"format_version": 2}, "later release"),
        (FORMS["paths"] | {"delays": [0, 1500]}, "in seconds"),
        (FORMS["paths"] | {"delays": [0, 1e-6, 2e-6]}, r"shape \(times, 3\)"),
        (FORMS["paths"] | {"times": TIMES[::-1]}, r"times\[1\]: must be later"),
        (FORMS["paths"] | {"gains": np.array([{}])}, "pickled"),
    ],
)
def test_bad_arrays_are_named(tmp_path, arrays, message):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(ValueError, match=f"a.npz.*{message}"):
        gbsm.Channel(played(tmp_path / "a.npz"), 1e6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["two-cells"], "several links"),
        (["urban-drive", "--drops", 2, "--max-distance", 99, "--jobs", 1], "many drops"),
    ],
)
def test_an_export_that_is_not_one_drive_is_refused(cli, tmp_path, arguments, message):
    assert cli("export", *arguments, "-o", tmp_path / "a.npz", "--duration", 0.002)[0] == 0
    with pytest.raises(ValueError, match=message):
        read_responses(tmp_path / "a.npz")


TONES = np.linspace(-5e6, 5e6, 101)


@pytest.mark.parametrize(
    "arrays",
    [
        {"gains": AMPLITUDES, "delays": DELAYS},
        {"taps": np.array([1, 0, 0, 0.5j]), "sample_rate": 2e6},
        {"response": two_path_response([0], TONES)[0], "frequencies": TONES},
    ],
)
def test_one_response_may_be_a_matlab_column(tmp_path, arrays):
    savemat(tmp_path / "a.mat", arrays, oned_as="column")
    replayed = response(played(tmp_path / "a.mat"), [0], TONES[20:80])
    assert error_db(replayed.ravel(), two_path_response([0], TONES[20:80]).ravel()) < -50


def test_offsets_that_are_all_above_the_carrier_are_no_radio_frequencies(tmp_path):
    offsets = TONES + 8e6
    expected = two_path_response([0], offsets)
    np.savez(tmp_path / "a.npz", response=expected, frequencies=offsets, carrier_frequency=3.5e9)
    assert error_db(response(played(tmp_path / "a.npz"), [0], offsets)[:, 0, 0], expected) < -50


@pytest.mark.parametrize("unit", [1e6, 1e9])
def test_frequencies_that_are_not_in_hertz_are_refused(tmp_path, unit):
    np.savez(tmp_path / "a.npz", response=np.ones(101), frequencies=(3.5e9 + TONES) / unit)
    with pytest.raises(ValueError, match="in Hz, not in MHz or GHz"):
        read_responses(tmp_path / "a.npz")


@pytest.mark.parametrize("form", ["taps", "response", "paths"])
def test_a_sample_rate_wider_than_the_recorded_band_is_warned_of(tmp_path, form, caplog):
    """The taps and the 20 tones both cover 2 MHz. Paths hold at any frequency."""
    tones = (np.arange(20) - 9.5) * 1e5
    arrays = {
        "taps": {"taps": [1, 0, 0, 0.5j], "sample_rate": RATE},
        "response": {"response": two_path_response([0], tones), "frequencies": tones},
        "paths": {"gains": AMPLITUDES, "delays": DELAYS},
    }
    np.savez(path := tmp_path / "band.npz", **arrays[form])
    gbsm.Channel(played(path), RATE)
    assert not caplog.messages
    gbsm.Channel(played(path), 2 * RATE)
    analysis.dataset(played(path), sample_rate=2 * RATE)
    warning = "over a bandwidth of 2 MHz, but is played at 4 MS/s"
    assert caplog.text.count(warning) == len(caplog.messages) == (0 if form == "paths" else 2)
