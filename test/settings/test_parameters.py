import array

import pytest

from pmbm_tracker import InputError, Settings, load_settings
from pmbm_tracker.settings.parameters import coerce, parse_assignments, presets, read_parameter_file

BODY = "{ros__parameters: {max_range: 12, use_sim_time: true}}"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "params.yaml").write_bytes(text.encode(encoding))
        return tmp_path / "params.yaml"

    return save


def test_the_default_preset_is_the_default_settings():
    assert load_settings() == Settings()


def test_every_preset_loads():
    assert {"people", "vehicles", "following", "paper-27-targets"} <= set(presets())
    assert len({load_settings(name) for name in presets()}) == len(presets())


def test_an_unknown_preset_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="'cars'.*vehicles"):
        load_settings("cars")


def test_a_file_beats_the_preset_and_an_override_beats_both(saved):
    path = saved("/**: {ros__parameters: {object_speed: 3, object_width: 1}}")
    settings = load_settings("vehicles", path, object_width="2")
    assert (settings.object_speed, settings.object_width) == (3.0, 2.0)
    assert settings.object_length == load_settings("vehicles").object_length != Settings().object_length


def test_a_file_may_name_its_preset(saved):
    assert load_settings(params=saved("/**: {ros__parameters: {preset: vehicles}}")) == load_settings("vehicles")


@pytest.mark.parametrize(
    ("name", "typed", "expected"),
    [
        ("max_range", 10, 10.0),
        ("max_range", "1e1", 10.0),
        ("max_hypotheses", 5.0, 5),
        ("occlusion", "False", False),
        ("occlusion", 1, True),
        ("fixed_frame", 7, "7"),
        ("fixed_frame", "''", ""),
        ("scan_topics", "front", ("front",)),
        ("scan_topics", "['/a', \"b\"]", ("/a", "b")),
        ("region", "0,0, 1,0, 1,1", (0.0, 0.0, 1.0, 0.0, 1.0, 1.0)),
        ("region", [[0, 0], [1, 2.5]], (0.0, 0.0, 1.0, 2.5)),
        ("region", array.array("q", [1, 2]), (1.0, 2.0)),
        ("region", b"", ()),
        ("region", None, ()),
    ],
)
def test_what_users_type_becomes_the_parameters_type(name, typed, expected):
    assert repr(coerce(name, typed)) == repr(expected)


@pytest.mark.parametrize(
    ("name", "typed"),
    [("max_range", "far"), ("max_range", True), ("max_range", "1,5"), ("max_hypotheses", 2.5), ("occlusion", "maybe")],
)
def test_a_value_of_the_wrong_kind_is_refused_by_name(name, typed):
    with pytest.raises(InputError, match=f"{name} must be"):
        coerce(name, typed)


def test_a_mistyped_name_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="'objct_speed'.*'object_speed'"):
        parse_assignments(["objct_speed=2"])


def test_assignments_may_be_written_as_for_ros():
    assert parse_assignments(["max_range:=3", "occlusion = off"]) == {"max_range": 3.0, "occlusion": False}


@pytest.mark.parametrize(
    "text",
    [
        f"/**: {BODY}",
        f"pmbm_tracker: {BODY}",
        f"/robot/pmbm_tracker: {BODY}",
        f"robot: {{pmbm_tracker: {BODY}}}",
        f"/**/pmbm_tracker: {BODY}\namcl: {{ros__parameters: {{alpha1: 0.2}}}}",
        f"pmbm_tracker: {BODY}\n/**: {{ros__parameters: {{max_range: 1}}}}",
        "max_range: 12",
    ],
)
def test_each_way_to_name_the_node_is_read(saved, text):
    assert read_parameter_file(saved(text)) == {"max_range": 12.0}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding_is_read(saved, encoding):
    path = saved("# für den Flur\r\n/**: {ros__parameters: {class_names: [Fußgänger, Œuvre]}}\r\n", encoding)
    assert read_parameter_file(path) == {"class_names": ("Fußgänger", "Œuvre")}


def test_a_running_node_takes_the_section_of_its_own_namespace(saved):
    path = saved(f"/a/pmbm_tracker: {BODY}\n/b/pmbm_tracker: {{ros__parameters: {{max_range: 3}}}}")
    assert read_parameter_file(path, "/b/pmbm_tracker") == {"max_range": 3.0}
    with pytest.raises(InputError, match="/c/pmbm_tracker"):
        read_parameter_file(path, "/c/pmbm_tracker")
    with pytest.raises(InputError, match="several trackers"):
        read_parameter_file(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"tracker: {BODY}", "for /tracker, but the node is pmbm_tracker"),
        (f"/**: {{ros__parameters: {{use_sim_time: true}}}}\npmbm_trakcer: {BODY}", "for /pmbm_trakcer"),
        ("pmbm_tracker: {ros_parameters: {max_range: 3}}", "two underscores"),
        ("pmbm_tracker:\n  ros__parameters:\n  max_range: 3", "indented"),
        ("pmbm_tracker:\n  ros__parameters: {max_range: 3", "line 2"),
        ("max_range:3", "space after the colon"),
    ],
)
def test_a_file_that_would_have_no_effect_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_parameter_file(saved(text))


OTHER = "amcl: {ros__parameters: {max_range: 99}}"


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        (
            "/**: {ros__parameters: {robot_radius: 0.2, costmap: {width: 3}, max_range: 12}}",
            12,
            "robot_radius, costmap",
        ),
        ("/**: {ros__parameters: {max_rang: 3}}", 50, "the nearest is 'max_range'"),
        ("/**: {ros__parameters: {max_range: -1.0}}", 50, "max_range must be finite and from 0.1"),
        ("/**: {ros__parameters: {region: eu}}", 50, "region must be a number"),
        ("/**: {ros__parameters: {preset: indoor}}", 50, "no preset 'indoor'"),
        ("planner: {ros__parameters: {tolerance: 1}}", 50, "for /planner, but the node is"),
        (f"/**: {{ros__parameters: {{use_sim_time: true}}}}\n{OTHER}", 50, "for /amcl, but the node is"),
    ],
)
def test_what_a_robots_file_holds_for_other_nodes_gets_a_warning_and_no_more(saved, text, expected, warning):
    with pytest.warns(UserWarning, match=warning):
        assert load_settings(params=saved(text)) == Settings(max_range=expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        f"{OTHER}\npmbm_tracker: {BODY}",
        f"pmbm_tracker: {BODY}\n{OTHER}\npmbm_tracker: {{ros__parameters: {{use_sim_time: true}}}}",
        f"{OTHER}\n---\npmbm_tracker: {BODY}",
        f"amcl: {{ros__parameters: {{day: 2024-13-45, sign: =, odd: !mine 3}}}}\npmbm_tracker: {BODY}",
        f"amcl: {{ros__parameters: {{a: 1}}, b: 2}}\npmbm_tracker: {BODY}",
        f"/**/pmbm_tracker: {BODY}\n/**: {{ros__parameters: {{max_range: 1}}}}",
    ],
)
def test_the_trackers_own_section_is_found_in_whatever_else_the_file_holds(saved, text):
    assert load_settings(params=saved(text)) == Settings(max_range=12)


@pytest.mark.parametrize("section", ["pmbm_tracker", "/**/pmbm_tracker"])
def test_a_wrong_name_in_the_trackers_own_section_is_still_refused(saved, section):
    with pytest.raises(InputError, match="'max_rang'.*'max_range'"):
        load_settings(params=saved(f"{OTHER}\n{section}: {{ros__parameters: {{max_rang: 3}}}}"))


@pytest.mark.parametrize(
    ("old", "new"), [("  ", "\t"), (" ", "\u00a0"), ("-1", "\u22121"), ("map", "\u201cmap\u201d"), ("\n", "\u200b\n")]
)
def test_what_an_editor_or_a_web_page_does_to_the_text_changes_nothing(saved, old, new):
    text = "pmbm_tracker:\n  ros__parameters:\n    min_height: -1.5\n    fixed_frame: map\n"
    assert read_parameter_file(saved(text.replace(old, new))) == {"min_height": -1.5, "fixed_frame": "map"}


def test_anchors_and_merges_are_read(saved):
    text = """\
amcl:
  ros__parameters: &common {max_range: 5, gate: 3, fixed_frame: &frame map}
planner:
  ros__parameters: &weaker {gate: 9, lifetime: 7}
pmbm_tracker:
  ros__parameters: {max_range: 12, <<: [*common, *weaker], body_frame: *frame}
"""
    assert load_settings(params=saved(text)) == Settings(
        max_range=12, gate=3, lifetime=7, fixed_frame="map", body_frame="map"
    )
