"""Simulated nights, written as each cohort's publisher lays them out.

Every `write_*` function takes a folder and returns the labels that it wrote, by night id.
"""

from datetime import datetime, timedelta
from functools import cache
from itertools import groupby

import edfio
import numpy as np
import openpyxl
import pandas as pd

from sklearn_sleepppg.datasets._simulation._physiology import simulate_beats, simulate_hypnogram
from sklearn_sleepppg.datasets._simulation._waveforms import render_ecg, render_ppg

START = datetime(1985, 1, 1, 23, 55)
CODES = {"WAKE": 0, "N1": 1, "N2": 2, "N3": 3, "REM": 5, "UNS": 9}
CONCEPTS = {"WAKE": "Wake", "REM": "REM sleep", "UNS": "Unscored"}
REMLOGIC = {"WAKE": "S0", "N1": "S1", "N2": "S2", "N3": "S4", "REM": "REM", "UNS": "MT"}


@cache
def simulate(n_epochs, seed):
    """Return a night's labels and beat times."""
    rng = np.random.default_rng(seed)
    labels = simulate_hypnogram(n_epochs, 50, 5, rng)
    return labels, simulate_beats(labels, 50, rng)


def waveform(label, fs, n_epochs, seed):
    """Draw what a channel of this name would hold."""
    rng, beats, duration = np.random.default_rng(seed), simulate(n_epochs, seed)[1], 30 * n_epochs
    if "pleth" in label.lower():
        return (-1 if label == "PLETH" else 1) * render_ppg(beats + 0.2, fs, duration, rng)
    if label.upper().startswith(("ECG", "EKG")):
        return (-1 if label == "ECG2" else 1) * render_ecg(beats, fs, duration, rng)
    return 60 + rng.standard_normal(round(fs * duration))


def write_edf(path, channels, n_epochs=20, seed=0, start=START):
    """Write `channels`, a dict of labels and rates, and return the night's labels."""
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(waveform(label, fs, n_epochs, seed).astype(float), fs, label=label)
        for label, fs in channels.items()
    ]
    recording = edfio.Recording(startdate=start.date())
    edfio.Edf(signals, recording=recording, starttime=start.time()).write(path)
    return simulate(n_epochs, seed)[0]


def write_text(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def write_csv(path, rows, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(path, index=False, encoding=encoding)


def nsrr_event(kind, concept, start, duration):
    return (
        f"<ScoredEvent>\n<EventType>{kind}</EventType>\n<EventConcept>{concept}</EventConcept>\n"
        f"<Start>{start:.1f}</Start>\n<Duration>{duration:.1f}</Duration>\n</ScoredEvent>\n"
    )


def nsrr_xml(labels, extra=""):
    events = nsrr_event("", "Recording Start Time", 0, 30 * len(labels))
    events += nsrr_event("Arousals|Arousals", "Arousal|Arousal ()", 41.5, 12) + extra
    start = 0
    for name, run in groupby(labels):
        duration = 30 * len(list(run))
        concept = f"{CONCEPTS.get(name, f'Stage {name[1]} sleep')}|{CODES[name]}"
        events += nsrr_event("Stages|Stages", concept, start, duration)
        start += duration
    return (
        '<?xml version="1.0" encoding="UTF-8" standalone="no"?>\n<PSGAnnotation>\n'
        f"<EpochLength>30</EpochLength>\n<ScoredEvents>\n{events}</ScoredEvents>\n</PSGAnnotation>\n"
    )


def profusion_xml(labels):
    rows = "".join(f"<SleepStage>{CODES[name]}</SleepStage>\n" for name in labels)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<CMPStudyConfig>\n<EpochLength>30</EpochLength>\n'
        f"<ScoredEvents/>\n<SleepStages>\n{rows}</SleepStages>\n</CMPStudyConfig>\n"
    )


def remlogic(labels, start=START, clock="%H:%M:%S"):
    """Write an export with a CAP event after each N2, and no rows for unscored epochs."""
    text = (
        "RemLogic Event Export\nPatient:\tN 1\nPatient ID:\t12\nRecording Date:\t01/01/2008\n\n"
        "Events Included:\nMCAP-A1\nSLEEP-REM\nSLEEP-S0\nSLEEP-S1\n\n"
        "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n"
    )
    for epoch, name in enumerate(labels):
        at, stage = start + timedelta(seconds=30 * epoch), REMLOGIC[name]
        if name != "UNS":
            text += f"{stage}\tUnknown Position\t{at:{clock}}\tSLEEP-{stage}\t30\tROC-A2\n"
        if name == "N2":
            at += timedelta(seconds=28)
            text += f"{stage}\tUnknown Position\t{at:{clock}}\tMCAP-A1\t25\tEEG-F4-C4\n"
    return text


def write_nsrr_night(root, stem, channels, n_epochs=20, seed=0, visit="", labels=None):
    folder = root / "polysomnography"
    simulated = write_edf(folder / "edfs" / visit / f"{stem}.edf", channels, n_epochs, seed)
    labels = simulated if labels is None else labels
    write_text(folder / "annotations-events-nsrr" / visit / f"{stem}-nsrr.xml", nsrr_xml(labels))
    return {stem: labels}


def write_mesa(root, n_nights=3, n_epochs=20):
    """Person k is 60 + k years old, and male if k is odd. Row `line` has the activity `line`."""
    written, people = {}, range(1, n_nights + 1)
    for k in people:
        channels = {"EKG": 256, "HR": 1, "Pleth": 256, "OxStatus": 1}
        written |= write_nsrr_night(root, f"mesa-sleep-{k:04d}", channels, n_epochs, k)
        lines = np.arange(1, n_epochs + 200)
        write_csv(
            root / f"actigraphy/mesa-sleep-{k:04d}.csv",
            {"mesaid": k, "line": lines, "linetime": "9:00:00", "offwrist": 0, "activity": lines},
        )
    write_csv(
        root / "overlap/mesa-actigraphy-psg-overlap.csv",
        [{"mesaid": k, "line": 100 + k, "linetime": "23:55:00"} for k in people],
    )
    write_csv(
        root / "datasets/mesa-sleep-dataset-0.7.0.csv",
        [
            {
                "mesaid": k,
                "sleepage5c": 60 + k,
                "gender1": k % 2,
                "bmi5c": 25.5,
                "race1c": 1 + k % 4,
            }
            | {"ahi_a0h3a": 10.0 * k, "ahi_a0h4": 5.0 * k, "slewake5": 0, "qupleth5": 5}
            for k in people
        ],
    )
    return written


def write_cfs(root, n_nights=4, n_epochs=20):
    """People 800001 and 800002 are relatives, and so on in twos."""
    written, rows = {}, []
    for k in range(1, n_nights + 1):
        channels = {"ECG1": 256, "ECG2": 256, "PULSE": 1, "PlethWV": 128}
        written |= write_nsrr_night(root, f"cfs-visit5-{800000 + k}", channels, n_epochs, 100 + k)
        rows.append(
            {"nsrrid": 800000 + k, "familyi": (k + 1) // 2, "age": 20.5 + k, "SEX": k % 2}
            | {"bmi": 30, "ahi": 99, "ahi_a0h3a": 4.0 * k, "race": 2, "ethnicity": 0, "slewake": 0}
        )
    write_csv(root / "datasets/cfs-visit5-dataset-0.7.0.csv", rows)
    return written


def write_abc(root, n_people=2, n_epochs=20):
    """Each person has two visits, and loses weight between them."""
    written = {}
    for month, visit in [(0, "baseline"), (9, "month09")]:
        rows = []
        for k in range(1, n_people + 1):
            stem, channels = f"abc-{visit}-{900000 + k}", {"ECG1": 256, "ECG2": 256, "Pleth": 256}
            written |= write_nsrr_night(root, stem, channels, n_epochs, 200 + 10 * k + month, visit)
            rows.append(
                {"nsrrid": 900000 + k, "visitnumber": month, "age": 40 + k, "bmi": 42 - month}
                | {"ahi_ap0uhp3x3r_f1t1": 50 - month, "ahi_ap0uhp3x4u_f1t1": 40 - month}
                | ({} if month else {"gender": 1 + k % 2, "race": 3, "ethnicity": 1 + k % 2})
            )
        write_csv(root / f"datasets/abc-{visit}-dataset-0.4.0.csv", rows)
    return written


def write_homepap(root, n_nights=3, n_epochs=20):
    """Odd people have a full night at 100 Hz, and even people a split night at 25 Hz."""
    written, rows = {}, []
    for k in range(1, n_nights + 1):
        kind, fs = ("full", 100) if k % 2 else ("split", 25)
        stem, channels = f"homepap-lab-{kind}-{1600000 + k}", {"ECG1": 250, "Pleth": fs}
        written |= write_nsrr_night(root, stem, channels, n_epochs, 300 + k, f"lab/{kind}")
        rows.append(
            {"nsrrid": 1600000 + k, "age": 45 + k, "gender": k % 2, "bmi": 35, "ahi": 7.0 * k}
            | {"race7": 4, "ethnicity": 2, "clusterid": 29}
        )
    write_csv(root / "datasets/homepap-baseline-dataset-0.2.0.csv", rows)
    return written


def write_shhs(root, n_people=2, n_epochs=20):
    """Each person has both visits, five years apart."""
    written = {}
    for visit, fs in [(1, 125), (2, 250)]:
        rows = []
        for k in range(1, n_people + 1):
            stem, seed = f"shhs{visit}-{200000 + k}", 400 + 10 * k + visit
            channels = {"H.R.": 1, "ECG": fs}
            written |= write_nsrr_night(root, stem, channels, n_epochs, seed, f"shhs{visit}")
            rows.append(
                {"nsrrid": 200000 + k, f"age_s{visit}": 50 + k + 5 * visit, f"bmi_s{visit}": 27}
                | {"gender": 1 + k % 2, "race": 1, "ahi_a0h3a": 3.0 * visit, "comment": "5 °C"}
            )
        write_csv(root / f"datasets/shhs{visit}-dataset-0.21.0.csv", rows, "cp1252")
    return written


def write_cap(root, names=("n1", "sdb1", "rbd11", "narco1"), n_epochs=20):
    """Scoring starts two epochs late and misses a row; the workbook has the real one's faults."""
    written, book = {}, openpyxl.Workbook()
    for k, name in enumerate(names):
        channels = {"ECG1-ECG2": 128, "HR": 1, "PLETH": 128}
        labels = write_edf(root / f"{name}.edf", channels, n_epochs, 500 + k).copy()
        labels[[0, 1, 7]] = "UNS"
        write_text(
            root / f"{name}.txt", remlogic(labels, clock="%H.%M.%S" if k % 2 else "%H:%M:%S")
        )
        spelt = {"sdb1": "SBD1", "rbd11": "RDB11", "narco1": "NARCO1 "}.get(name, name.upper())
        book.active.append([spelt, "FM"[k % 2], 30 + k])
        written[name] = labels
    book.save(root / "gender-age.xlsx")
    return written


def write_dreamt(root, n_nights=2, n_epochs=20):
    """Person k's epochs start at row 100 k, and the first three are preparation."""
    written = {}
    for k in range(2, n_nights + 2):
        labels = simulate(n_epochs, 600 + k)[0].copy()
        labels[[0, 1, 2, 9]] = "UNS"
        texts = [{"WAKE": "W", "REM": "R", "UNS": "Missing"}.get(name, name) for name in labels]
        stages = np.r_[["P"] * 100 * k, np.repeat(["P"] * 3 + texts[3:], 1920)]
        pulse = np.r_[np.zeros(100 * k), waveform("Pleth", 64, n_epochs, 600 + k)]
        write_csv(
            root / f"data_64Hz/S{k:03d}_whole_df.csv",
            {"TIMESTAMP": np.arange(len(pulse)) / 64, "BVP": pulse.round(2), "ACC_X": 0}
            | {"ACC_Y": 0, "ACC_Z": -64, "HR": 60, "Sleep_Stage": stages, "Hypopnea": None},
        )
        written[f"S{k:03d}"] = labels
    write_csv(
        root / "participant_info.csv",
        [
            {"SID": name, "AGE": 65.9, "GENDER": "M", "BMI": 27, "OAHI": 9, "AHI": 19}
            | {"MEDICAL_HISTORY": "Asthma, GERD", "Sleep_Disorders": "OSA"}
            for name in written
        ],
    )
    return written


def write_lab(root, n_nights=3, n_epochs=20):
    """Write p01.edf and p01_hypnogram.txt, and so on, for `load_folder`."""
    written = {}
    for k in range(1, n_nights + 1):
        labels = write_edf(root / f"p{k:02d}.edf", {"Pleth": 64, "ECG": 128}, n_epochs, 700 + k)
        write_text(root / f"p{k:02d}_hypnogram.txt", "\n".join(labels))
        written[f"p{k:02d}"] = labels
    return written


def write_slpdb(root, names=("slp01a", "slp01b"), n_epochs=20):
    import wfdb

    written = {}
    for k, name in enumerate(names):
        labels, beats = simulate(n_epochs, 800 + k)
        header = f"{name} 0 250/0.0333(94) {7500 * n_epochs} 1:05:30 20/7/89\n# 44 M 89 32-01-89\n"
        write_text(root / f"{name}.hea", header)
        samples = (beats[beats > 0] * 250).astype(int)
        wfdb.wrann(name, "ecg", samples, ["N"] * len(samples), write_dir=str(root))
        notes = [{"WAKE": "W", "REM": "R"}.get(label, f"{label[1]} OA") for label in labels]
        at = np.maximum(7500 * np.arange(n_epochs), 1)
        wfdb.wrann(name, "st", at, ['"'] * n_epochs, aux_note=notes, write_dir=str(root))
        written[name] = labels
    return written


def write_sleep_accel(root, names=("101", "102"), n_epochs=20):
    written = {}
    for k, name in enumerate(names):
        labels = written[name] = simulate(n_epochs, 900 + k)[0]
        seconds = range(-60, 30 * n_epochs, 5)
        rows = (f"{30 * epoch} {CODES[label]}\n" for epoch, label in enumerate(labels))
        write_text(root / f"labels/{name}_labeled_sleep.txt", "".join(rows))
        write_text(root / f"heart_rate/{name}_heartrate.txt", "".join(f"{t},60\n" for t in seconds))
        rows = (f"{t} 0 0 -1\n" for t in seconds)
        write_text(root / f"motion/{name}_acceleration.txt", "".join(rows))
    return written


BOAS_STAGES = {0: "WAKE", 1: "N1", 2: "N2", 3: "N3", 4: "REM", 8: "UNS"}


def write_boas_edfs(root, name, labels):
    """Write both devices' files of a night, with a pulse that follows `labels`."""
    rng, duration = np.random.default_rng(int(name[4:])), 30 * len(labels)
    beats = simulate_beats(np.where(labels == "UNS", "WAKE", labels), 50, rng)
    noise = rng.standard_normal(256 * duration)
    axes = {f"HB_IMU_{k}": (k == 3) + 0.002 * noise for k in (1, 2, 3)}
    for device, channels in {
        "psg": {"PSG_BEAT": 60 + noise, "PSG_PULSE": render_ppg(beats, 256, duration, rng)},
        "headband": {"HB_PULSE": 900 + render_ppg(beats, 256, duration, rng), **axes},
    }.items():
        signals = [edfio.EdfSignal(x.astype(float), 256, label=k) for k, x in channels.items()]
        edfio.Edf(signals).write(root / f"{name}/eeg/{name}_task-Sleep_acq-{device}_eeg.edf")


def write_boas(root, n_nights=3, n_epochs=20):
    """The first two nights are of one person. The model's column `stage_ai` is all wake."""
    written = {}
    codes = {name: code for code, name in BOAS_STAGES.items()}
    people, sensors = "participant_id\tage\tsex\tbmi\tpid\n", "REC\tPSG_PPG\tHB_IMU\tHB_PULSE\n"
    for k in range(1, n_nights + 1):
        name, labels = f"sub-{k}", simulate(n_epochs, 1000 + k)[0].copy()
        labels[5] = "UNS"
        rows = [f"{30 * epoch}\t30\t0\t{codes[x]}\t0\n" for epoch, x in enumerate(labels)]
        write_text(
            root / f"{name}/eeg/{name}_task-Sleep_acq-psg_events.tsv",
            "onset\tduration\toffset\tstage_hum\tstage_ai\n" + "".join(rows),
        )
        write_boas_edfs(root, name, labels)
        people += f"{name}\t{20 + max(k, 2)}\tF\tn/a\t{80 + max(k, 2)}\n"
        sensors += f"{name}\t1\t1\t1\n"
        written[name] = labels
    write_text(root / "participants.tsv", people)
    write_text(root / "channels.tsv", sensors)
    return written


def fill_boas(root, n_nights, n_epochs):
    """Add EDFs to a copy of the real tables, and cut those nights' scorings to their length."""
    sensors, written = pd.read_csv(root / "channels.tsv", sep="\t"), {}
    for name in sensors.query("PSG_PPG == 1 and HB_PULSE == 1")["REC"][:n_nights]:
        events = root / f"{name}/eeg/{name}_task-Sleep_acq-psg_events.tsv"
        write_text(events, "".join(events.read_text().splitlines(keepends=True)[: n_epochs + 1]))
        written[name] = pd.read_csv(events, sep="\t")["stage_hum"].map(BOAS_STAGES).to_numpy(str)
        write_boas_edfs(root, name, written[name])
    return written
