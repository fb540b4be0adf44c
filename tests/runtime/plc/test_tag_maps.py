"""Tag maps as people write them."""

import pytest

from runtime.errors import InputError
from runtime.plc.maps.channels import bind
from runtime.plc.maps.loading import load_map
from runtime.plc.maps.starter import starter_map
from runtime.scenarios.loading import load_scenario

HEAD = "tag,node,unit,raw_low,raw_high\nformat,1\n"


def load(folder, text, name="map.csv", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return load_map(folder / name)


def test_both_forms_of_the_starter_map_say_the_same(tmp_path):
    scenario = load_scenario("film-startup")
    as_toml = load(tmp_path, starter_map(scenario, "toml"), "map.toml")
    assert load(tmp_path, starter_map(scenario, "csv")) == as_toml
    channels, problems = bind(as_toml, "Dryer", scenario.units["Dryer"].tags)
    assert not problems
    assert {channel.to_plc(7.0) for channel in channels} == {7.0}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_german_spreadsheet_scales_celsius_to_counts(tmp_path, encoding):
    text = (
        "Anlage 3\n\nTag;Node ID;Unit;Raw low;Raw high;Low;High\nformat;1\n;;;\n"
        'Dryer.Zone1.AirSetpoint;"ns=3;s=""DB1"".""Air""";°C;0;27648;0,5;100,5\n'
    )
    tag_map = load(tmp_path, text, encoding=encoding)
    (channel,), _ = bind(tag_map, "Dryer", load_scenario("film-startup").units["Dryer"].tags)
    assert channel.entry.node == 'ns=3;s="DB1"."Air"'
    assert channel.to_plc(323.65) == pytest.approx(13824)
    assert channel.from_plc(27648) == pytest.approx(373.65)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("tag,node\nA.B,i=1\n", "needs format = 1"),
        ("tag,node,unti\n", "did you mean 'unit'"),
        ("", "no row of headings"),
        (HEAD + "A.B,DB1.Speed\n", "write a node id as"),
        (HEAD + "A.B,i=1\nA.B,i=2\n", "line 4: A.B is given twice"),
        (HEAD + "A.B,i=1,,0\n", "both raw_low and raw_high"),
        (HEAD + "A.B,i=1,,0,lots\n", "line 3: 'lots' is not a number"),
        (HEAD + 'A.B,i=1,,0,"27,648"\n', "decimal or thousands"),
        (HEAD + "ack,i=2\nA.B,i=1\n", "both sequence and ack"),
        ("tag;node;unit\nA.B;ns=3;i=1\n", "quote a cell"),
    ],
)
def test_a_bad_map_names_the_cause(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        load(tmp_path, text)
