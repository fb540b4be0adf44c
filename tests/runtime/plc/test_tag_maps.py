"""Tag maps as people write them."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from opcua_nodes.client.node_ids import NodeAddress
from runtime.errors import InputError
from runtime.plc.drafting.sources import exported_variables
from runtime.plc.maps.loading import load_map
from runtime.plc.maps.starter import modbus_starter, opcua_starter
from runtime.plc.maps.wiring import map_warnings, shared_heartbeat, wire
from runtime.plc.modbus.layouts import mapped_layout
from runtime.plc.modbus.server import ModbusServer
from runtime.scenarios.loading import load_scenario
from tests.support.processes import TANK

HEAD = "tag,node,unit,raw_low,raw_high\nformat,1\n"


def load(folder, text, name="map.csv", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    tag_map = load_map(folder / name)
    tag_map.refuse()
    return tag_map


@pytest.mark.parametrize("starter", [opcua_starter, modbus_starter])
def test_both_forms_of_a_starter_map_say_the_same(tmp_path, starter):
    scenario = load_scenario("site")
    as_toml = load(tmp_path, starter(scenario).render("toml"), "map.toml")
    assert load(tmp_path, starter(scenario).render("csv")) == as_toml
    wiring = wire(as_toml, "Dryer", scenario.units["Dryer"].tags)
    assert (len(wiring.channels), wiring.problems) == (43, [])
    if starter is opcua_starter:
        assert {channel.to_plc(7.0) for channel in wiring.channels} == {7.0}
    else:
        tags = {name: unit.tags for name, unit in scenario.units.items()}
        assert {cell.unit for cell in mapped_layout(as_toml, tags, scenario.server).cells} == {
            *tags
        }


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_german_spreadsheet_scales_celsius_to_counts(tmp_path, encoding):
    text = (
        "Anlage 3\n\nTag;Node ID;Unit;Raw low;Raw high;Low;High\nformat;1\n;;;\n"
        'Dryer.Zone1.AirSetpoint;"ns=3;s=""DB1"".""Air""";°C;0;27648;0,5;100,5\n'
    )
    tag_map = load(tmp_path, text, encoding=encoding)
    (channel,) = wire(tag_map, "Dryer", load_scenario("film-startup").units["Dryer"].tags).channels
    assert channel.entry.node == 'ns=3;s="DB1"."Air"'
    assert channel.to_plc(323.65) == pytest.approx(13824)
    assert channel.from_plc(27648) == pytest.approx(373.65)
    assert ("Windows-1252" in "".join(map_warnings(tag_map, "Dryer"))) == (encoding == "cp1252")


def test_the_modbus_server_tells_of_a_guessed_code_page(tmp_path):
    load(
        tmp_path, "tag,node,comment\nformat,1\nTank.Level,input 0 real,Füllung\n", encoding="cp1252"
    )
    assert "Windows-1252" in ModbusServer(load_scenario(TANK), tmp_path / "map.csv").listing


def test_a_workbook_takes_no_encoding(tmp_path):
    (tmp_path / "tags.xlsx").write_bytes(b"PK\x03\x04")
    with pytest.raises(InputError, match="is a workbook, which states its own"):
        exported_variables(tmp_path / "tags.xlsx", "cp1250")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('[tags."A.B"]\nnode = "i=1"\nscale = { low = 0 }', "line 4: unknown key 'A.B.scale'"),
        (
            '[tags.A.B]\nnode = "i=1"\n[tags.A.B.quality]\nnode = "i=2"',
            "line 4: A.B.quality: input",
        ),
        ("[tags.A.B]\nnode = { ns = 3, i = 1 }", "line 3: A.B.node: input should be"),
    ],
)
def test_a_table_inside_an_entry_is_one_fault_of_that_entry(tmp_path, text, complaint):
    with pytest.raises(InputError) as raised:
        load(tmp_path, f"format = 1\n{text}", "map.toml")
    (line,) = str(raised.value).splitlines()
    assert complaint in line


def test_a_list_of_tags_is_told_the_form(tmp_path):
    with pytest.raises(InputError, match="tags must be tables"):
        load(tmp_path, 'format = 1\n[[tags]]\nnode = "i=1"', "map.toml")


def test_a_tag_may_be_called_as_a_key_is(tmp_path):
    text = 'format = 1\ntags.A.node.node = "i=1"\ntags.A.low.node = "i=2"'
    assert list(load(tmp_path, text, "map.toml").tags) == ["A.node", "A.low"]


def test_a_tag_that_is_spelt_in_two_ways_gets_a_warning(tmp_path):
    text = 'format = 1\n[tags]\nA.B.node = "i=1"\n"A.B".node = "i=2"'
    (warning,) = load(tmp_path, text, "map.toml").warnings
    assert "A.B is given twice" in warning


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


def test_every_fault_of_a_file_is_listed_with_its_line(tmp_path):
    text = """format = 1
hartbeat = "i=1"

[tags]
A.B = { node = "DB1.Speed" }
"A.C".node = 7

[tags."A.D"]
raw_low = true
type = "flaot32"
"""
    with pytest.raises(InputError) as raised:
        load(tmp_path, text, "map.toml")
    expected = [
        (2, "did you mean 'heartbeat'"),
        (5, "write a node id"),
        (6, "write a Modbus address"),
        (8, "'node' is missing"),
        (8, "give both raw_low and raw_high"),
        (9, "should be a number"),
        (10, "did you mean 'float32'"),
    ]
    for line, (number, words) in zip(str(raised.value).splitlines(), expected, strict=True):
        assert f"map.toml: line {number}: " in line
        assert words in line


def test_a_table_too_lists_every_fault(tmp_path):
    with pytest.raises(InputError) as raised:
        load(tmp_path, HEAD + "A.B,i=1,,0,lots\nA.B,i=2\nak,i=3\nA.C,what\n")
    assert re.findall(r"line (\d+)", str(raised.value)) == ["3", "4", "5", "6"]


def test_units_may_not_share_a_handshake(tmp_path):
    tags = load_scenario(TANK).units["Tank"].tags
    shared = HEAD + "sequence,i=1\nack,i=2\nheartbeat,i=5\nA.Level,i=3\nB.Level,i=4\n"
    tag_map = load(tmp_path, shared)
    assert "A shares its sequence with B" in wire(tag_map, "A", tags).problems[0].text
    assert "shared with B" in shared_heartbeat(tag_map, "A")
    tag_map = load(tmp_path, shared + "B.Loop.Sequence,i=6\nB.Loop.Ack,i=7\n")
    wirings = [wire(tag_map, unit, tags) for unit in "AB"]
    assert [(each.node_of("ack"), each.problems) for each in wirings] == [("i=2", []), ("i=7", [])]


@pytest.mark.parametrize(
    ("sequence", "ack", "shared"),
    [
        ("40001", "holding 9", "sequence"),
        ("holding 8", "400003", "ack"),
        ("holding 1 uint32", "holding 9", "ack"),
        ("holding 1", "holding 3", None),
    ],
)
def test_a_shared_handshake_is_found_however_it_is_spelt(tmp_path, sequence, ack, shared):
    own = f"A.Loop.Sequence,holding 0\nA.Loop.Ack,holding 2\nB.Loop.Sequence,{sequence}\n"
    problems = wire(load(tmp_path, f"{HEAD}{own}B.Loop.Ack,{ack}\n"), "A", ()).problems
    expected = [f"A shares its {shared} with B"] if shared else []
    assert [problem.text.partition(",")[0] for problem in problems] == expected


@given(
    st.sampled_from([3, "urn:a;b%c", "http://x/y z"]),
    st.integers(0, 2**32 - 1) | st.uuids() | st.sampled_from(['"a b".c[3]', "x of y", b"\0\1"]),
    st.lists(st.integers(0, 99) | st.sampled_from(["Speed", "two words", "7"]), max_size=4),
)
def test_an_address_reads_back_as_it_is_written(namespace, identifier, part):
    address = NodeAddress(namespace, identifier, tuple(part))
    assert NodeAddress.parse(str(address)) == address
