import csv
import re
import tomllib

from tests.support.processes import TANK


def test_csv_has_a_row_for_each_tag(processes):
    rows = csv.DictReader(processes.run("tags", TANK, "--format", "csv").splitlines())
    tags = {row["tag"]: row for row in rows}
    assert len(tags) == 7
    valve = {"node_id": "ns=2;s=Tank.Valve", "access": "read-write", "high": "1", "safe": "0.2"}
    assert valve.items() <= tags["Tank.Valve"].items()
    assert (tags["Tank.Level"]["access"], tags["Tank.Level"]["safe"]) == ("read", "")


def test_the_register_map_follows_the_word_order(processes):
    text = processes.run("tags", TANK, "--format", "modbus", "--set", "server.word_order=little")
    assert "low word first" in text
    assert re.search(r"1 +10 +4 +float32 +rpm +0 to 100 +Tank.Stirrer\n", text)


def test_a_starter_map_comes_as_toml_or_csv(processes):
    assert "Valve" in str(tomllib.loads(processes.run("tags", TANK, "--format", "map")))
    rows = csv.reader(processes.run("tags", TANK, "--format", "map-csv").splitlines())
    assert any(len(row) > 2 and "Valve" in row[0] for row in rows)
