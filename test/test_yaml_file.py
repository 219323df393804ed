"""What holds for every kind of YAML file."""

import pytest

from pmbm_tracker import InputError, load_settings
from pmbm_tracker.products.site.maps import read_map
from pmbm_tracker.products.site.site_file import read_site

READERS = [lambda path: load_settings(params=path), read_site, read_map]


def tower(first, level):
    """Each line names the one before it ten times."""
    return f"a0: &a0 {first}\n" + "".join(f"a{n + 1}: &a{n + 1} {level(f'*a{n}')}\n" for n in range(12))


SWELLING = {
    "lists": tower("[1]", lambda alias: f"[{', '.join([alias] * 10)}]"),
    "mappings": tower("{x: 1}", lambda alias: f"{{{', '.join(f'k{n}: {alias}' for n in range(10))}}}"),
    "merges": tower("{x: 1}", lambda alias: f"{{<<: [{', '.join([alias] * 10)}]}}"),
    "a long text": f"a: &a {'x' * 10_000}\nb: [{'*a, ' * 1000}]",
    "a loop": "a: &a {b: *a}",
}


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("kind", SWELLING)
def test_aliases_that_swell_without_bound_are_refused(tmp_path, read, kind):
    (path := tmp_path / "a.yaml").write_text(SWELLING[kind])
    with pytest.raises(InputError, match=r"a.yaml, line \d+: with its aliases written out"):
        read(path)


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"a: " + b"[" * 900, "nested too deeply"),
        (bytes(range(256)), "line 1: this is not a text file"),
        (b"#" * 2_000_001, "over 2 MB"),
        (b"a: 1\n<<: 2", "line 2: << merges only"),
    ],
    ids=["deep", "binary", "large", "merge"],
)
def test_a_file_that_is_no_yaml_of_ours_is_refused_with_the_cause(tmp_path, read, content, cause):
    (path := tmp_path / "a.yaml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(path)
