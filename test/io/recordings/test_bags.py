import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from input_bags import LASER, TF, scan_entries, write_bag, write_mcap
from input_messages import EPOCH, scans, tf

from pmbm_tracker import InputError, read_scans
from pmbm_tracker.io.recordings.bags import open_bag

FORMATS = [
    ("ros1", None),
    ("ros1", "BZ2"),
    ("ros1", "LZ4"),
    ("SQLITE3", None),
    ("SQLITE3", "FILE"),
    ("SQLITE3", "MESSAGE"),
    ("MCAP", None),
    ("MCAP", "FILE"),
    ("MCAP", "STORAGE"),
]


def read(path):
    """How many scans the bag gives, each checked against what was written, and its warnings."""
    with open_bag(path) as bag:
        messages = list(bag.messages(["/scan"]))
        assert bag.topics["/scan"] == (LASER, pytest.approx(len(messages), abs=len(bag.warnings)))
    for (_, _, time, message), scan in zip(messages, scans() * 20, strict=False):
        assert np.array_equal(message.ranges, scan.ranges.astype(np.float32))
        assert time % 3 == pytest.approx(scan.stamp % 3, abs=1e-5)
    return len(messages), bag.warnings


def storage_file(path):
    return path if path.is_file() else next(each for each in path.iterdir() if each.suffix != ".yaml")


@pytest.mark.parametrize(("storage", "compression"), FORMATS)
def test_every_format_reads_back_as_a_bag_and_as_a_bare_file(tmp_path, storage, compression):
    path = write_bag(tmp_path / "in", scan_entries(), storage, compression)
    assert read(path) == (30, [])
    assert read(storage_file(path).rename(tmp_path / "what? #1 100%.mcap")) == (30, [])


@pytest.mark.parametrize(("storage", "compression"), FORMATS)
def test_a_bag_cut_short_gives_its_beginning_with_a_warning(tmp_path, storage, compression):
    entries = scan_entries()
    entries = [(*entry[:2], entry[2] + 3 * lap, entry[3]) for lap in range(10) for entry in entries]
    file = storage_file(write_bag(tmp_path / "in", entries, storage, compression))
    whole = file.read_bytes()
    file.write_bytes(whole[: int(0.97 * len(whole)) if compression in ("FILE", "STORAGE") else len(whole) // 2])
    count, warnings = read(tmp_path / "in")
    assert 100 < count <= 300
    assert "cut short" in warnings[0]


@pytest.mark.parametrize("storage", ["ros1", "SQLITE3", "MCAP"])
def test_no_damage_raises_anything_but_a_clear_error(tmp_path, storage):
    file = storage_file(write_bag(tmp_path / "in", scan_entries(), storage))
    whole, random, opened = np.fromfile(file, np.uint8), np.random.default_rng(0), 0
    for trial in range(60):
        damaged = whole.copy()
        damaged[random.integers(len(whole), size=30)] = random.integers(256, size=30)
        (damaged if trial % 2 else whole[: int(len(whole) ** random.random())]).tofile(file)
        try:
            with open_bag(file) as bag:
                opened += bool(list(bag.messages(bag.topics)))
        except InputError as error:
            assert file.name in str(error)
    assert opened > 10


def split_bag(folder, pattern):
    (folder / "split").mkdir()
    for part in range(15):
        bag = write_bag(folder / str(part), scan_entries()[2 * part : 2 * part + 2], "MCAP")
        storage_file(bag).rename(folder / "split" / pattern.format(part))
    return folder / "split"


PATTERNS = ["run_{0}.mcap", "7_lab_2026_01_31_{0}.mcap", "{0}_my_run_2_2026_01_31-09_{0:02}_00.mcap"]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_parts_of_a_split_bag_are_read_in_numerical_order_without_metadata(tmp_path, pattern):
    bag = split_bag(tmp_path, pattern)
    assert read(bag) == (30, [])
    for stranger in ("other.mcap", "0_my_run_2_2026_02_01-09_00_00.mcap"):
        (bag / stranger).touch()
        with pytest.raises(InputError, match="several recordings"):
            read(bag)
        (bag / stranger).unlink()
    (bag / pattern.format(4)).unlink()
    with open_bag(bag) as opened:
        assert opened.warnings == [f"The part after {pattern.format(3)} is missing from the bag."]


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("listed", [1, 6])
def test_parts_that_the_metadata_does_not_list_are_read_but_no_copy_or_other_recording(tmp_path, pattern, listed):
    bag, names = split_bag(tmp_path, pattern), [pattern.format(part) for part in range(listed)]
    (bag / "metadata.yaml").write_text(f"rosbag2_bagfile_information: {{relative_file_paths: {names}}}")
    shutil.copy(bag / names[0], bag / "other_20.mcap")
    shutil.copy(bag / names[0], (bag / names[0]).with_suffix(".db3"))
    assert read(bag) == (30, [])


@pytest.mark.parametrize(("profile", "encoding"), [("ros1", "ros1"), ("", "ros1"), ("ros2", "cdr"), ("", "cdr")])
def test_an_mcap_file_with_the_messages_or_the_type_names_of_ros1_is_read(tmp_path, profile, encoding):
    entries = [("/tf", TF, EPOCH, tf(EPOCH, "odom", "laser", x=2.0)), *scan_entries()]
    path = write_mcap(tmp_path / "in.mcap", entries, profile, encoding)
    assert read(path) == (30, [])
    assert [scan.pose[0, 3] for scan in read_scans(path)] == [2.0] * 30


def test_a_missing_part_is_named(tmp_path):
    metadata = write_bag(tmp_path / "in", scan_entries(), "MCAP") / "metadata.yaml"
    metadata.write_text("rosbag2_bagfile_information: {relative_file_paths: [in.mcap, in_1.mcap]}")
    assert read(tmp_path / "in") == (30, ["in_1.mcap is missing from the bag."])


def test_an_old_database_with_no_type_definitions_opens(tmp_path):
    file = storage_file(write_bag(tmp_path / "in", scan_entries(), "SQLITE3"))
    with closing(sqlite3.connect(file)) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema; DROP TABLE metadata;")
    assert read(file) == (30, [])


def test_messages_left_in_a_killed_recorders_journal_are_read(tmp_path):
    file = storage_file(write_bag(tmp_path / "in", scan_entries(), "SQLITE3"))
    with closing(sqlite3.connect(file)) as database:
        database.executescript(
            "PRAGMA journal_mode=WAL; INSERT INTO messages (topic_id, timestamp, data) "
            "SELECT topic_id, timestamp + 3000000000, data FROM messages"
        )
        killed = shutil.copytree(tmp_path / "in", tmp_path / "killed")
    before = {each: each.read_bytes() for each in killed.iterdir()}
    assert read(killed) == (60, [])
    assert {each: each.read_bytes() for each in killed.iterdir()} == before


def test_a_ros1_bag_written_topic_by_topic_is_read_by_time_with_both_names_of_tf(tmp_path):
    names = (TF, "tf/msg/tfMessage")
    transforms = [("/tf", names[i % 2], EPOCH + i / 10 + 0.05, tf(EPOCH, "a", "b")) for i in range(30)]
    with open_bag(write_bag(tmp_path / "in.bag", transforms + scan_entries())) as bag:
        assert bag.topics == {"/scan": (LASER, 30), "/tf": (TF, 30)}
        assert [type_name for _, type_name, _, _ in bag.messages(bag.topics)] == [LASER, TF] * 30
