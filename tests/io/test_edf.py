import datetime
import pickle
import tracemalloc

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sleepppg.io import ReadError, ReadWarning, read_recording
from sklearn_sleepppg.io._edf import Edf
from tests.io.recordings import START, patch, pulse, write_discontinuous, write_edf


@pytest.fixture
def psg(tmp_path):
    return write_edf(
        tmp_path / "psg.edf", [("EEG", 256), ("Pulse", 1), ("Pleth", 32), ("EKG", 128)]
    )


@pytest.mark.parametrize(("suffix", "read"), [(".edf", edfio.read_edf), (".bdf", edfio.read_bdf)])
@pytest.mark.parametrize("lazy", [False, True])
def test_each_channel_keeps_its_rate_and_equals_edfio(tmp_path, suffix, read, lazy):
    path = write_edf(tmp_path / f"a{suffix}", [("EEG", 256), ("Pleth", 32), ("ECG", 128)])
    night = read_recording(path, lazy=lazy)
    assert (night["ppg"].fs, night["ecg"].fs, night.n_epochs) == (32, 128, 2)
    assert_allclose(night["ppg"].values, read(path).signals[1].data, rtol=3e-7)
    assert_allclose(night["ecg"].values, read(path).signals[2].data, rtol=3e-7)
    assert (night.meta["id"], night.meta["start"]) == ("a", START)


@pytest.mark.parametrize(
    "label",
    [
        "Pleth",
        "PLETH",
        "PlethWV",
        "RD-Pleth",
        "RD-Pleth_EG",
        "PWF",
        "PlethMasimo",
        "PletMasimo",
        "PlethMasino",
        "Plesmo",
        "Plethysmogram",
        "Pulse Waveform",
        "PPG",
        "ppg_green",
        "BVP",
        "SpO2 Pleth",
    ],
)
def test_the_pleth_is_found_among_decoys(tmp_path, label):
    decoys = ["Pulse", "HR", "DHR", "OxStatus", "RD-Quality", "PWA", "Pleth Quality", "PPG rate"]
    path = write_edf(tmp_path / "a.edf", [(name, 16) for name in (*decoys, label)], 2)
    assert read_recording(path).meta["sources"] == {"ppg": label}


def test_a_pulse_rate_is_read_only_when_named(tmp_path):
    rate = edfio.EdfSignal(np.r_[0, np.full(59, 61.0)], 1, label="Pulse")
    edfio.Edf([rate, edfio.EdfSignal(pulse(60, 8), 8, label="EEG")]).write(tmp_path / "a.edf")
    with pytest.raises(ReadError, match=r"a\.edf.*\['Pulse', 'EEG'\].*ppg=.*heart_rate="):
        read_recording(tmp_path / "a.edf")
    night = read_recording(tmp_path / "a.edf", heart_rate="pulse")
    assert_allclose(night["heart_rate"].values[:2], [np.nan, 61])


@pytest.mark.parametrize("wanted", ["eeg", 0, "0", -4, ["absent", "EEG"]])
def test_a_channel_is_chosen_by_name_or_position(psg, wanted):
    night = read_recording(psg, ppg=wanted, channels="ppg")
    assert (night.channels, night["ppg"].fs) == (("ppg",), 256)


def test_wrong_options_are_named(psg):
    with pytest.raises(ReadError, match=r"ppg='Finger' is not in it.*'Pleth'"):
        read_recording(psg, ppg="Finger")
    with pytest.raises(ReadError, match="fs=64, but its header gives 32 Hz"):
        read_recording(psg, fs=64)


def test_electrodes_are_subtracted_unless_there_is_a_lead(tmp_path):
    path = write_edf(tmp_path / "a.edf", [("ECG1", 64), ("ECG3", 64), ("ECg2", 64)])
    assert_allclose(read_recording(path)["ecg"].values, -2 * pulse(60, 64), atol=1e-3)
    assert_allclose(read_recording(path, ecg="ECG3-ECG1")["ecg"].values, pulse(60, 64), atol=1e-3)
    write_edf(path, [("ECG1", 64), ("ECG2", 64), ("ECG1-ECG2", 64)])
    assert_allclose(read_recording(path)["ecg"].values, 3 * pulse(60, 64), atol=1e-3)


def test_acceleration_is_converted_to_g(tmp_path):
    axes = dict.fromkeys(["Acc X", "Acc Y", "Acc Z"], "mg")
    path = write_edf(tmp_path / "a.edf", [(name, 16) for name in (*axes, "PPG")], units=axes)
    assert_allclose(read_recording(path)["acc"].values[:, 1], pulse(60, 16) / 500, atol=1e-6)


def test_discontinuous_records_leave_a_gap(tmp_path):
    night = read_recording(write_discontinuous(tmp_path / "a.edf"), lazy=True)
    values = night["ppg"].values
    assert night.n_epochs == 5
    assert np.isnan(values[60 * 32 : 120 * 32]).all()
    assert_allclose(values[np.isfinite(values)], pulse(90, 32), atol=1e-3)


@pytest.mark.parametrize("last", [b"+99999999", b"+10", b"soon"])
def test_records_with_impossible_times_are_refused(tmp_path, last):
    with pytest.raises(ReadError, match="record"):
        read_recording(write_discontinuous(tmp_path / "a.edf", (b"+0", b"+30", last)))


@pytest.mark.parametrize(
    ("offset", "field"),
    [
        (0, b"Imp\xe9dance"),
        (96, b"\xb5V"),
        (104, b"oops    "),
        (128, b"        "),
        (216, b"x       "),
    ],
)
def test_another_channel_may_be_malformed(psg, offset, field):
    expected = read_recording(psg)["ppg"].values
    patch(psg, 256 + 4 * offset, field)
    assert_array_equal(read_recording(psg)["ppg"].values, expected)


def test_a_damaged_ecg_does_not_cost_the_ppg(psg):
    patch(psg, 256 + 4 * 104 + 3 * 8, b"oops    ")
    with pytest.warns(ReadWarning, match="ecg was left out"):
        assert read_recording(psg).channels == ("ppg",)
    with pytest.raises(ReadError, match="'EKG' is damaged"):
        read_recording(psg, ecg="EKG")


@pytest.mark.parametrize("date", [b"        ", b"00.00.00"])
def test_a_start_without_a_date_is_a_clock_time(psg, date):
    patch(psg, 168, date + b"09:01:17")
    assert read_recording(psg).meta["start"] == datetime.time(9, 1, 17)


def test_a_file_that_was_cut_short_warns(psg):
    psg.write_bytes(psg.read_bytes()[:-1000])
    with pytest.warns(ReadWarning, match="states 60 data records, but it holds 58"):
        assert read_recording(psg).duration == 58


def test_an_unfinished_record_count_is_taken_from_the_size(psg):
    patch(psg, 236, b"-1      ")
    assert read_recording(psg).duration == 60


@pytest.mark.parametrize("seconds", [b"99999999", b"0.000001"])
def test_absurd_lengths_and_rates_are_refused(psg, seconds):
    patch(psg, 244, seconds)
    with pytest.raises(ReadError, match="limit"):
        read_recording(psg)


def test_annotations_count_from_the_first_sample(tmp_path):
    notes = [edfio.EdfAnnotation(1.5, 30, "Éveil"), edfio.EdfAnnotation(40, None, "Lights")]
    signal = edfio.EdfSignal(pulse(60, 8), 8, label="Pleth")
    start = datetime.time(22, 0, 0, 250_000)
    edfio.Edf([signal], annotations=notes, starttime=start).write(tmp_path / "a.edf")
    edf = Edf(tmp_path / "a.edf")
    assert (edf.annotations(), edf.start) == ([tuple(note) for note in notes], start)


def test_a_lazy_night_pickles_as_a_path_and_notices_another_file(psg):
    night = pickle.loads(small := pickle.dumps(read_recording(psg, lazy=True)))
    assert len(small) < 2000
    write_edf(psg, [("EEG", 8)])
    with pytest.raises(ReadError, match="changed"):
        night["ppg"].load()


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_other_channels_are_not_loaded(tmp_path, suffix):
    channels = [("Pleth", 32), *((f"EEG {i}", 256) for i in range(10))]
    path = write_edf(tmp_path / f"a{suffix}", channels, 600)
    tracemalloc.start()
    read_recording(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 5


def test_an_ecg_beside_a_ppg_is_read_when_it_is_needed(psg):
    night = read_recording(psg)
    assert (night["ppg"].path, night["ecg"].path) == (None, psg)
    assert read_recording(psg, channels="ppg,ecg")["ecg"].path is None


def test_a_date_after_2084(tmp_path):
    path = write_edf(tmp_path / "a.edf", [("Pleth", 8)])
    path.write_bytes(path.read_bytes().replace(b"MAR-2024", b"MAR-2110"))
    patch(path, 168, b"14.03.yy")
    assert read_recording(path).meta["start"] == START.replace(year=2110)


@pytest.mark.parametrize("kind", ["a.edf", "a.bdf", "discontinuous"])
def test_any_stretch_equals_that_of_the_whole(tmp_path, kind):
    if kind == "discontinuous":
        edf = Edf(write_discontinuous(tmp_path / "a.edf"))
    else:
        edf = Edf(write_edf(tmp_path / kind, [("Pleth", 32), ("EEG", 8)], data_record_duration=5))
    whole = edf.read(0)
    for first, stop in np.random.default_rng(0).integers(0, len(whole) + 200, (60, 2)):
        np.testing.assert_array_equal(edf.read(0, first, stop), whole[first:stop])


def test_days_stay_on_disk_and_only_a_cropped_stretch_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("sklearn_sleepppg.io._signals._headers._MANY_SAMPLES", 10**6)
    path = write_edf(tmp_path / "a.edf", [("Pleth", 8)], 3 * 86400, data_record_duration=60)
    whole = read_recording(path)
    assert whole["ppg"].path == path
    tracemalloc.start()
    hour = whole.crop(86430, 90030)["ppg"].values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 5
    np.testing.assert_array_equal(hour, whole["ppg"].values[8 * 86430 : 8 * 90030])
    night = read_recording(path, date="2024-03-15")
    assert (f"{night.meta['start']:%F %T}", night.duration) == ("2024-03-15 12:00:00", 86400)
