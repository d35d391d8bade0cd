import json
import pickle
import shutil

import edfio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from sklearn_sleepppg.datasets import load_folder, subjects
from tests.datasets import folders

PLETH = {"Pleth": 16}


def write(recording, hypnogram, seed):
    if ".edf" in recording.name.lower():
        labels = folders.write_edf(recording, PLETH, seed=seed)
    else:
        labels = folders.simulate(20, seed)[0]
        folders.write_csv(recording, {"time": np.arange(9600) / 16, "ppg": np.arange(9600) % 13})
    is_xml = hypnogram.suffix == ".xml"
    folders.write_text(hypnogram, folders.nsrr_xml(labels) if is_xml else "\n".join(labels))
    return labels


@pytest.mark.parametrize(
    ("recording", "hypnogram"),
    [
        ("p{}.edf", "p{}.txt"),
        ("p{}.edf", "p{}.edf.xml"),
        ("P{}.EDF", "p{} Hypnogram.csv"),
        ("p{}-PSG.edf", "p{}-nsrr.xml"),
        ("{}.csv", "{}.txt"),
        ("p{}_ppg.csv", "p{}_sleep_stages.csv"),
        ("ppg_{}.csv", "hypno_{}.csv"),
        ("edf/p{}.edf", "labels/p{}.csv"),
        ("watch/p{}.csv", "scoring/p{}.csv"),
        ("watch/p{}.edf", "lab/p{}.xml"),
        ("p{}/recording.edf", "p{}/hypnogram.csv"),
        ("p{}/export77.edf", "p{}/Sleep profile.txt"),
        ("p{0}/p{0}.edf", "scored/p{}.txt"),
        ("sub-{0}/eeg/sub-{0}_acq-psg_eeg.edf", "sub-{0}/eeg/sub-{0}_acq-psg_events.tsv"),
    ],
)
def test_files_pair_by_name(tmp_path, recording, hypnogram):
    written = [
        write(tmp_path / recording.format(k), tmp_path / hypnogram.format(k), k) for k in (1, 10)
    ]
    folders.write_text(tmp_path / "README.txt", "Our study")
    nights = load_folder(tmp_path)
    assert nights.skipped.empty
    assert nights.frame["subject"].nunique() == 2
    for night, labels in zip(nights.data, nights.target, strict=True):
        assert_array_equal(labels, written["10" in night.meta["id"]])
    assert len(pickle.dumps(nights.data[0])) < 3000


def test_edf_with_its_own_stages(tmp_path):
    folders.write_edf(tmp_path / "scored/p1.edf", PLETH)
    edf = edfio.read_edf(tmp_path / "scored/p1.edf", lazy_load_data=False)
    edf.set_annotations([edfio.EdfAnnotation(0, 600, "Sleep stage N2")])
    edf.write(tmp_path / "scored/p1.edf")
    assert load_folder(tmp_path).target[0].tolist() == ["N2"] * 20


def test_strays_are_listed_and_not_paired(tmp_path):
    folders.write_lab(tmp_path, 1)
    write(tmp_path / "p02.edf", tmp_path / "p03_hypnogram.txt", 2)
    write(tmp_path / "p04.edf", tmp_path / "p04_hypno.txt", 4)
    folders.write_text(tmp_path / "p04_scoring.txt", "W\n" * 20)
    skipped = load_folder(tmp_path).skipped
    assert skipped["id"].tolist() == ["p02", "p03", "p04"]
    for reason, cause in zip(
        skipped["reason"], ["No hypnogram", "No recording", "differ"], strict=True
    ):
        assert cause in reason


@pytest.mark.parametrize(
    ("names", "people"),
    [
        (["p1_night1", "p1_night2", "p2_night1"], ["p1", "p1", "p2"]),
        (["ann/night1", "ann/night2", "ben/night1"], ["ann", "ann", "ben"]),
        (["sub-1_ses-a", "sub-1_ses-b"], ["sub-1", "sub-1"]),
        (["night1/ann", "night1/ben", "night2/ann"], ["ann", "ben", "ann"]),
        (["visit1_07", "visit1_08", "visit2_07"], ["07", "08", "07"]),
        (["ann_2024-01-02", "ann_2024-01-09", "ben_2024-01-02"], ["ann", "ann", "ben"]),
        (["a_20240101", *(f"{name}_20240102" for name in "abcde")], list("aabcde")),
        (["p1_20240102", "p1_20240109", "p2_20240102"], ["p1", "p1", "p2"]),
        (["s7_2024-01-02_22-10-00", "s7_2024-01-09T2305"], ["s7", "s7"]),
        (["2024-01-02_0412", "2024-01-03_0413", "2024-01-09_0412"], ["0412", "0413", "0412"]),
        (["2/2024-01-02", "2/2024-01-09", "20/2024-01-02"], ["2", "2", "20"]),
        (["07_baseline", "07_follow-up", "08_baseline"], ["07", "07", "08"]),
        (["p1/a", "p1/b", "p2_1", "p2_2"], ["p1", "p1", "p2", "p2"]),
        (["bern/p1_a", "ulm/p1_a"], ["bern/p1", "ulm/p1"]),
        (["site1_1", "site1_2"], ["site1_1", "site1_2"]),
        (["night1", "night2"], ["night1", "night2"]),
        (["study_n1", "study_n2"], ["study_n1", "study_n2"]),
    ],
)
def test_a_persons_nights_share_a_subject(tmp_path, names, people):
    for name in names:
        write(tmp_path / f"{name}.edf", tmp_path / f"{name}.txt", 1)
    frame = load_folder(tmp_path, dataset="lab").frame
    assert frame["subject"].tolist() == [f"lab-{person}" for person in people]


@pytest.mark.parametrize("prefixes", [["ctl", "osa"], ["lab2"]])
def test_a_few_names_before_dates_may_be_groups(prefixes):
    names = [f"{prefix}_2024010{day}" for prefix in prefixes for day in (1, 2, 3)]
    with pytest.warns(UserWarning, match="groups or sites"):
        assert list(subjects(names).values()) == names


@pytest.mark.parametrize(
    "pattern", ["s0{0}{2}", "S0{0}_{1}", "p0{0}-{1}", "id{0}_{3}", "{3}/p0{0}", "{4}_{3}"]
)
def test_names_that_may_hide_a_person_give_a_warning(pattern):
    conditions = [(1, "a", "drug"), (2, "b", "placebo")]
    people = [(1, "ann"), (2, "ben")]
    names = [pattern.format(k, *how, name) for k, name in people for how in conditions]
    with pytest.warns(UserWarning, match="four people"):
        subjects(names)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pattern", ["{}_{:02d}", "{}-{}", "{}{}", "{}{}_night1", "{}/ann{}x"])
def test_numbered_people_of_two_groups_give_no_warning(pattern):
    names = [pattern.format(group, k) for group in ("ctl", "osa") for k in range(1, 30)]
    assert len(set(subjects(names).values())) == 58


@pytest.mark.parametrize(
    ("names", "column"),
    [
        (["ann/night1", "ann/night2", "ben/night3"], None),
        (["p01/0412", "p01/0419", "p02/0413"], None),
        (["a", "b", "c"], "SubjectID"),
        (["a", "b", "c"], "pid"),
        (["a", "b", "c"], "user"),
    ],
)
def test_a_manifest_without_the_column_subject_keeps_a_person_together(tmp_path, names, column):
    table = pd.DataFrame([{"recording": f"{x}.edf", "hypnogram": f"{x}.txt"} for x in names])
    for recording, hypnogram in table.to_numpy():
        write(tmp_path / recording, tmp_path / hypnogram, 1)
    if column:
        table[column] = [7, 7, 8]
    assert load_folder(tmp_path, table).frame["subject"].factorize()[0].tolist() == [0, 0, 1]


def test_one_user_in_every_row_may_be_the_technician(tmp_path):
    table = pd.DataFrame([{"recording": f"{x}.edf", "hypnogram": f"{x}.txt"} for x in "ab"])
    for recording, hypnogram in table.to_numpy():
        write(tmp_path / recording, tmp_path / hypnogram, 1)
    with pytest.warns(UserWarning, match="'user' has 'lab' in every row.*name it 'subject'"):
        assert load_folder(tmp_path, table.assign(user="lab")).frame["subject"].nunique() == 2
    assert load_folder(tmp_path, table.assign(pid=7)).frame["subject"].nunique() == 1


def test_options_reach_the_readers(tmp_path):
    folders.write_edf(tmp_path / "a.edf", {"Finger": 16})
    folders.write_text(tmp_path / "a.txt", "4\n" * 20)
    with pytest.warns(UserWarning, match="No night.*coding="):
        load_folder(tmp_path, ppg="Finger")
    assert set(load_folder(tmp_path, ppg="Finger", coding="yasa").target[0]) == {"REM"}


def test_empatica_folder_is_one_recording(tmp_path):
    folders.write_text(tmp_path / "p1/BVP.csv", "1600000000.0\n64.0\n" + "1\n2\n" * 1920)
    folders.write_text(tmp_path / "p1/EDA.csv", "1600000000.0\n4.0\n1\n")
    folders.write_text(tmp_path / "p1/hypnogram.txt", "W\nN1\n")
    nights = load_folder(tmp_path)
    assert nights.skipped.empty
    assert nights.target[0].tolist() == ["WAKE", "N1"]


def test_polar_session_is_one_recording(real_data, tmp_path):
    shutil.copytree(real_data / "formats/polar", tmp_path / "p1", copy_function=shutil.copyfile)
    folders.write_text(tmp_path / "p1_hypnogram.txt", "W\n" * 17)
    nights = load_folder(tmp_path)
    assert nights.skipped.empty
    assert {"ppg", "acc"} <= set(nights.data[0].channels)


@pytest.mark.parametrize("name", ["sub-01", "P01"])
def test_participants_give_details(tmp_path, name):
    write(tmp_path / f"{name}_eeg.edf", tmp_path / f"{name}_events.tsv", 1)
    folders.write_text(tmp_path / "participants.tsv", f"participant_id\tage\tsex\n{name}\t33\tF\n")
    assert load_folder(tmp_path).frame.loc[0, ["age", "sex"]].tolist() == [33, "female"]


@pytest.mark.parametrize("form", ["csv", "excel's csv", "xlsx", "frame"])
def test_manifest(tmp_path, form):
    written = [write(tmp_path / f"in/{a}.edf", tmp_path / f"{b}.txt", 1) for a, b in ("ax", "by")]
    table = pd.DataFrame(
        {"Recording": ["in\\a.edf", "in/b.edf", "c.edf"], "Hypnogram": ["x.txt", "y.txt", "z.txt"]}
        | {"Subject": ["007", "007", "8"], "age": [41.5, None, 3], "sex": ["F", "male", None]}
        | {"site": "Zürich"}
    )
    if form == "xlsx":
        table.to_excel(tmp_path / "manifest.xlsx", index=False)
    elif form != "frame":
        style = {"sep": ";", "decimal": ",", "encoding": "cp1252"} if "excel" in form else {}
        table.to_csv(tmp_path / "manifest.csv", index=False, **style)
    nights = load_folder(tmp_path, table if form == "frame" else None)
    assert_array_equal(list(nights.target), written)
    first, second = (night.meta for night in nights.data)
    assert [first[key] for key in ("subject", "age", "sex", "site")] == [
        "007",
        41.5,
        "female",
        "Zürich",
    ]
    assert (second["subject"], second.get("age")) == ("007", None)
    assert nights.skipped["id"].tolist() == ["c"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,age\na,3\n", "'recording' and 'hypnogram'"),
        ("recording,hypnogram\na.edf,a.txt\na.edf,b.txt\n", "twice"),
        ("recording,hypnogram,sex\na.edf,a.txt,1\n", "'female' or 'male'"),
    ],
)
def test_bad_manifest(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        load_folder(tmp_path, folders.write_text(tmp_path / "nights.csv", text))


def test_rarer_formats_count_only_where_a_night_lacks_the_usual(tmp_path):
    written = folders.write_lab(tmp_path, 1)
    rows = pd.DataFrame({"time": np.arange(9600) / 16, "ppg": np.arange(9600) % 13})
    for name in ("p01", "p02"):
        savemat(tmp_path / f"{name}.mat", {name: rows[name].to_numpy() for name in rows})
    folders.write_text(tmp_path / "p01.json", '{"SamplingFrequency": 64}')
    folders.write_text(tmp_path / "p02.json", json.dumps(["W", "R"] * 10))
    nights = load_folder(tmp_path)
    assert nights.skipped.empty
    assert [night["ppg"].path.name for night in nights.data] == ["p01.edf", "p02.mat"]
    assert_array_equal(nights.target[0], written["p01"])
    assert nights.target[1].tolist() == ["WAKE", "REM"] * 10


def test_a_fitbit_export_is_one_recording_with_its_own_stages(tmp_path):
    for day, hour in [(1, 23), (2, 0)]:
        stamps = [f"02/0{day}/24 {hour:02d}:{minute:02d}:00" for minute in range(60)]
        rows = [{"dateTime": at, "value": {"bpm": 60 + k % 5}} for k, at in enumerate(stamps)]
        folders.write_text(tmp_path / f"ann/heart_rate-2024-02-0{day}.json", json.dumps(rows))
    stage = {"dateTime": "2024-02-02T00:01:00.000", "level": "deep", "seconds": 600}
    logs = [{"dateOfSleep": "2024-02-02", "levels": {"data": [stage]}}]
    folders.write_text(tmp_path / "ann/sleep-2024-01-15.json", json.dumps(logs))
    (labels,) = load_folder(tmp_path, timezone="Europe/Berlin").target
    assert_array_equal(np.flatnonzero(labels == "DEEP"), range(2, 22))


def test_an_emotibit_session_is_one_recording(tmp_path):
    times = 1.7e9 + np.arange(1500) / 25
    for tag in ("PG", "PI", "EA"):
        rows = {"LocalTimestamp": times, "EmotiBitTimestamp": 0, "TypeTag": tag, tag: times % 1}
        folders.write_csv(tmp_path / f"ann/2023-11-14_22-13-20_{tag}.csv", rows)
    folders.write_text(tmp_path / "ann/hypnogram.txt", "W\nN1\n")
    nights = load_folder(tmp_path)
    assert nights.skipped.empty
    assert nights.target[0].tolist() == ["WAKE", "N1"]


def test_an_encoding_mends_the_hypnogram_that_needs_it(tmp_path):
    folders.write_edf(tmp_path / "a.edf", PLETH)
    (tmp_path / "a.txt").write_text("Бодр\n" * 20, encoding="cp1251")
    nights = load_folder(tmp_path, coding={"Бодр": "WAKE"}, encoding="cp1251")
    assert set(nights.target[0]) == {"WAKE"}
