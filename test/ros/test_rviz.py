"""The configuration that RViz loads. This needs neither ROS nor RViz."""

from pathlib import Path

import pytest
import yaml
from output_samples import HEADER, one_track, read

from pmbm_tracker import Settings, Tracker, load_settings
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.markers import Markers
from pmbm_tracker.io.messages.outputs import TOPICS
from pmbm_tracker.ros.launch_arguments import LaunchArguments
from pmbm_tracker.ros.rviz import write_config
from pmbm_tracker.view import grid_images

TEMPLATE = Path(__file__).parents[2] / "rviz" / "lidar.rviz"
VIEW_WIDTH = 920
"""Pixels that the panels leave of the window."""
TAKES = {"Map": "OccupancyGrid", "PointCloud2": "PointCloud2", "MarkerArray": "MarkerArray"}


@pytest.fixture(autouse=True)
def ros_home(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros"))
    return tmp_path / "ros"


def loaded(**arguments):
    given = LaunchArguments(arguments)
    path, _ = write_config(TEMPLATE, given.frame, given.settings)
    return yaml.safe_load(path.read_text())["Visualization Manager"]


def test_each_display_takes_a_relative_topic_that_exists_and_has_its_type():
    displays = [each for each in loaded()["Displays"] if "Topic" in each]
    topics = {each["Topic"]["Value"].removeprefix("pmbm_tracker/"): each for each in displays}
    assert all(TOPICS[topic].endswith(TAKES[each["Class"].split("/")[1]]) for topic, each in topics.items())
    shown = {topic for topic, each in topics.items() if each["Enabled"]}
    assert shown == {"undetected_picture", "forecast_picture", "returns", "lidars", "markers", "site", "speed_markers"}
    assert all(each["Use Timestamp"] for each in displays if each["Class"].endswith("Map")), "or the grids would rock"


def test_the_installed_file_is_right_as_it_is_for_people_and_no_namespace():
    assert loaded() == yaml.safe_load(TEMPLATE.read_text())["Visualization Manager"]


def test_under_a_namespace_the_file_itself_names_that_trackers_frames():
    manager = loaded(namespace="robot1", ros_namespace="/fleet")
    assert manager["Global Options"]["Fixed Frame"] == "fleet/robot1/pmbm_tracker/room"
    assert manager["Views"]["Current"]["Target Frame"] == "fleet/robot1/pmbm_tracker/lidar"


def test_the_background_is_the_grey_of_unknown_space():
    tracker = Tracker()
    unknown = grid_images.shading(tracker.undetected(), tracker.detection_probability(), Settings().object_density)
    (grey,) = {255 - 255 * value // 100 for value in unknown.values.ravel().tolist()}
    assert loaded()["Global Options"]["Background Color"] == f"{grey}; {grey}; {grey}"


def test_the_view_and_the_forecasts_squares_suit_the_preset_and_the_parameter_file(tmp_path):
    (tmp_path / "mine.yaml").write_text("pmbm_tracker: {ros__parameters: {object_width: 0.8}}")
    for arguments, width in (({"preset": "vehicles"}, 1.8), ({"params_file": tmp_path / "mine.yaml"}, 0.8)):
        manager = loaded(**arguments)
        (forecast,) = (each for each in manager["Displays"] if each["Name"] == "Forecast")
        assert forecast["Size (m)"] == pytest.approx(Tracker(Settings(object_width=width)).forecast().resolution)
        assert manager["Views"]["Current"]["Scale"] * width == pytest.approx(
            loaded()["Views"]["Current"]["Scale"] * 0.4
        )
    assert loaded(preset="none such") == loaded()


@pytest.mark.parametrize(("preset", "reach"), [("people", 6), ("vehicles", 25), ("mixed", 25)])
def test_the_view_reaches_as_far_as_the_widest_class_needs_and_an_id_can_still_be_read(preset, reach):
    pixels_per_metre = loaded(preset=preset)["Views"]["Current"]["Scale"]
    drawn = read("markers", Markers(load_settings(preset)).build(HEADER, one_track(), 0.0, Pose())).markers
    assert VIEW_WIDTH / 2 / pixels_per_metre > reach
    assert min(each.scale.z for each in drawn if each.text) * pixels_per_metre > 12


def test_what_rviz_has_saved_is_kept_and_is_never_the_installed_file(ros_home):
    path, saved = write_config(TEMPLATE, "pmbm_tracker", Settings())
    assert (ros_home in path.parents, saved) == (True, False)
    path.write_text("Panels: []\n")
    assert write_config(TEMPLATE, "pmbm_tracker", Settings()) == (path, True)
    assert path.read_text() == "Panels: []\n"


def test_it_works_where_ros_home_cannot_be_written(ros_home, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    ros_home.write_text("a file, and no folder")
    assert loaded()["Global Options"]["Fixed Frame"] == "pmbm_tracker/room"
