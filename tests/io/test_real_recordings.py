"""Files that other people recorded, with figures from their sources and from other readers."""

import edfio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_sleepppg.io import ReadError, read_recording


@pytest.mark.parametrize(
    ("file", "options", "channel", "fs", "samples", "missing"),
    [
        ("beats/neurokit/bio_resting_5min_100hz.csv", {"fs": 100}, "ecg", 100, 30000, 0),
        ("beats/welltory/subject_01/PPG.csv", {"ppg": "R"}, "ppg", 28.26, 3155, 0),
        ("beats/welltory/subject_02/PPG.csv", {"ppg": "R"}, "ppg", 29.94, 2212, 0),
        ("beats/welltory/subject_05/PPG.csv", {"ppg": "R"}, "ppg", 30.02, 2488, 0),
        ("beats/wfdb_ppg/a103l.hea", {}, "ppg", 250, 82500, 0),
        ("beats/wfdb_ppg/v102s.hea", {}, "ppg", 250, 75000, 17),
        ("beats/wfdb_ppg/mixedsignals.hea", {}, "ppg", 124.945, 28800, 0),
        ("beats/derived_rpeaks/a103l.csv", {}, "ibi", None, 690, 0),
        ("formats/csv_heartpy/data.csv", {"fs": 100}, "ppg", 100, 2483, 0),
        ("formats/csv_heartpy/data2.csv", {}, "ppg", 116.99, 15000, 0),
        ("formats/csv_heartpy/data3.csv", {}, "ppg", 100.42, 68476, 0),
        ("formats/csv_heartpy/ring_data.csv", {"fs": 32}, "ppg", 32, 91987, 3465),
        ("formats/csv_watch/201902020222_Data.csv", {}, "ppg", 19.58, 14401, 0),
        ("formats/e4_biobss/sample_file.zip", {}, "ppg", 64, 179960, 0),
        ("formats/e4_biobss/sample_file.zip", {}, "ibi", None, 1590, 0),
        ("formats/e4_flirt", {}, "acc", 32, 9998, 0),
        ("formats/e4_flirt", {}, "heart_rate", 1, 5008, 10),
        ("formats/polar/Polar_Sense_PPG.txt", {}, "ppg", 54.75, 28143, 0),
        ("formats/polar/Polar_Sense_ACC.txt", {}, "acc", 51.71, 26526, 0),
        ("formats/polar", {}, "ibi", None, 442, 21),
    ],
)
def test_rates_and_lengths(real_data, file, options, channel, fs, samples, missing):
    signal = read_recording(real_data / file, **options)[channel]
    assert signal.fs == pytest.approx(fs, abs=0.011)
    assert len(signal.values) == pytest.approx(samples, abs=1)
    assert np.isnan(signal.values).sum() == missing


@pytest.mark.parametrize("record", ["09", "17", "23", "26", "40", "47"])
def test_bidmc_equals_pandas(real_data, record):
    path = real_data / f"beats/bidmc/bidmc_{record}_Signals.csv"
    night, frame = read_recording(path), pd.read_csv(path, skipinitialspace=True)
    assert night["ppg"].fs == 125
    assert_allclose(night["ppg"].values, frame["PLETH"])
    assert_allclose(night["ecg"].values, frame["II"])


def test_nox_equals_edfio(real_data):
    path = real_data / "formats/edf_nox_pleth/subject1.edf"
    night = read_recording(path)
    assert (night["ppg"].fs, night["ecg"].fs, night.n_epochs) == (75, 200, 4)
    expected = edfio.read_edf(path).get_signal("Pulse Waveform").data
    assert_allclose(night["ppg"].values, expected, rtol=3e-7)


@pytest.mark.parametrize(("subject", "count", "total"), [("01", 100, 110.2), ("02", 101, 73.2)])
def test_intervals_on_one_line(real_data, subject, count, total):
    ibi = read_recording(real_data / f"beats/welltory/subject_{subject}/RR.txt")["ibi"]
    assert (len(ibi.values), round(ibi.times[-1], 1)) == (count, total)


@pytest.mark.parametrize(
    "file",
    ["acc_watch/46343_acceleration.txt", "csv_watch/201902020222_Data.csv", "e4_flirt", "polar"],
)
def test_gravity_is_one_g(real_data, file):
    acc = read_recording(real_data / "formats" / file)["acc"].values
    assert np.nanmedian(np.linalg.norm(acc, axis=1)) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(
    ("file", "label"),
    [
        ("edf_edfio/short_psg.edf", "EEG Fpz-Cz"),
        ("edf_edfio/short_psg.bdf", "Temp rectal"),
        ("edf_mne/duplicate_channel_labels.edf", "EEG F2-Ref"),
        ("edf_mne/test_uneven_samp.edf", "0.2Hz Blk"),
        ("edf_mne/test_bdf_stim_channel.bdf", "Status"),
        ("hyp_hmc/test_edfann.edf", "no signals"),
        ("polar/MARKER.txt", "Marker start/stop"),
    ],
)
def test_files_without_a_cardiac_signal_list_their_channels(real_data, file, label):
    with pytest.raises(ReadError, match=label):
        read_recording(real_data / "formats" / file)


@pytest.mark.parametrize(
    ("file", "options", "channel", "valid", "start"),
    [
        ("fitbit_json/heart_rate-1995-06-24.json", {}, "heart_rate", 201, "1995-06-24 16:00:10Z"),
        ("fitbit_json", {}, "heart_rate", 201, "1995-06-24 16:00:10Z"),
        ("apple_health/export.xml", {}, "heart_rate", 2, "2024-01-01 01:01:36+02:00"),
        ("bids_physio/*.gz", {}, "ppg", 30600, None),
        ("e4_dates", {}, "ibi", 870, "2013-02-20 17:55:29Z"),
        ("labfront/*", {}, "heart_rate", 7, "2023-01-31 20:03:34+08:00"),
        ("vu_ams/*", {}, "ibi", 3040, "2023-06-30 14:08:59.58"),
        ("oximeters/*", {"heart_rate": "Pulse 2"}, "heart_rate", 1090, "09:25:02"),
    ],
)
def test_exports(real_data, file, options, channel, valid, start):
    night = read_recording(next((real_data / "formats").glob(file)), **options)
    assert np.isfinite(night[channel].values).sum() == valid
    if start is not None:
        expected = pd.Timestamp(start)
        assert night.meta["start"] == (expected if "-" in start else expected.time())


def test_e4_intervals_with_a_date_in_both_columns(real_data):
    ibi = read_recording(real_data / "formats/e4_dates/IBI.csv")["ibi"]
    assert (ibi.times[0], ibi.values[0]) == (74.34375, 0.609375)


@pytest.mark.parametrize(
    ("folder", "fs", "rows"), [("shimmer_consensys", 51, 90), ("muse", 256, 418)]
)
def test_stamps_of_a_wireless_link(real_data, folder, fs, rows):
    acc = read_recording(next((real_data / "formats" / folder).iterdir()))["acc"]
    assert acc.fs == pytest.approx(fs, rel=0.02)
    assert np.isfinite(acc.values[:, 0]).sum() == rows >= len(acc.values) - 1


@pytest.mark.parametrize(
    ("file", "what"),
    [("unsupported/*.cwa", "Axivity"), ("unsupported/*.xdf", "XDF"), ("oximeters/*", "'Pulse 5'")],
)
def test_files_that_need_a_way_round(real_data, file, what):
    with pytest.raises(ReadError, match=what):
        read_recording(next((real_data / "formats").glob(file)))
