"""One cycle as each historian exports it gives the same experiment, or a question."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from runtime import InputError, load_scenario
from runtime.studies.fitting.experiment import read_experiment, unused_options
from runtime.studies.fitting.options import DataOptions
from tests.support.curves import BOTTOM, fit, lyo_curve, write_curve

TIMES = list(range(0, 5401, 900))
CELSIUS = [-45.14, -43.31, -42.17, -41.31, -40.61, -39.95, -39.36]
ROWS = list(zip(TIMES, CELSIUS, strict=True))
BEGAN = datetime(2026, 3, 14, 23, 0, tzinfo=UTC)
COLUMNS = [(BOTTOM, "TC1[degC]"), ("Shelf.Setpoint", "Shelf[degC]")]
LYO = load_scenario("lyo-flux").units["Lyo"]


def at(seconds, form="%Y-%m-%d %H:%M:%S"):
    return (BEGAN + timedelta(seconds=seconds)).strftime(form)


def epoch(seconds):
    return BEGAN.timestamp() + seconds


def serial(seconds):
    return epoch(seconds) / 86400 + 25569


@pytest.fixture
def read(tmp_path):
    def read(*files, conditions=None, **options):
        paths = [tmp_path / f"{number}.csv" for number in range(len(files))]
        for path, lines in zip(paths, files, strict=True):
            path.write_bytes(lines if isinstance(lines, bytes) else "\n".join(lines).encode())
        chosen = DataOptions(**{"columns": COLUMNS} | options)
        return read_experiment(paths, LYO, chosen, conditions or {})

    return read


def assert_clean(experiment):
    (series,), (shelf,) = experiment.series, experiment.inputs.values()
    assert series.time_s.tolist() == pytest.approx(TIMES, abs=0.002)
    np.testing.assert_allclose(series.values - 273.15, CELSIUS)
    np.testing.assert_allclose(shelf.means(series.time_s), 258.15)


def tall(header, row, good, bad):
    """With a wrong value in the middle that only its quality gives away."""
    rows = [row(name, t, v, good) for t, c in ROWS for name, v in (("TC1", c), ("Shelf", -15))]
    return [header, *rows[:4], row("TC1", 1000, 0, bad), row("Shelf", 1000, 0, bad), *rows[4:]]


def wide(header, time, extra=""):
    return [header, *(f"{time(t)},{c},-15{extra}" for t, c in ROWS)]


def plain(name, seconds, value, quality):
    return f"{name},{at(seconds)},{value},{quality}"


def wincc(name, seconds, value, valid):
    numbers = f"{value};{valid};{serial(seconds) * 1e6:.4f}".replace(".", ",")
    return f'"{name}";"{at(seconds, "%d.%m.%Y %H:%M:%S")}";{numbers}'


def ignition(name, seconds, value, quality):
    either = f"{value}," if name == "Shelf" else f",{value}"
    return f"[default]Lyo 1/{name},{either},,{quality},{epoch(seconds) * 1000:.0f}"


WIDE = wide("Time,TC1,Shelf", at)
SAME = {
    "WinCC": [
        *tall('"VarName";"TimeString";"VarValue";"Validity";"Time_ms"', wincc, 1, 0),
        wincc("$RT_OFF$", 6000, 0, 2),
        '"$RT_COUNT$";17;;;',
    ],
    "PI": tall(
        "tag,time,value,status",
        lambda n, t, v, q: f"{n},{at(t, '%d-%b-%y %H:%M:%S')},{v},{q}",
        0,
        -246,
    ),
    "PI's flags": tall("Tag,Timestamp,Value,Questionable", plain, "False", "True"),
    "Ignition": tall(
        "tagpath,intvalue,floatvalue,stringvalue,dataintegrity,t_stamp", ignition, 192, 500
    ),
    "Proficy": [
        "[Data]",
        *tall("Tagname,TimeStamp,Value,DataQuality", plain, "Good NonSpecific", "Bad OffLine"),
    ],
    "percent good": tall("Tagname,TimeStamp,Value,Quality", plain, 100, 0),
    "blank unless at fault": tall("Tag,Time,Value,Status", plain, "", "Comm Fail"),
    "FactoryTalk": tall("Tagname,Time,Value,Status", plain, "", "E"),
    "OPC DA": tall("Item,Time,Value,Quality", plain, 216, 84),
    "OPC UA": tall("NodeId,SourceTimestamp,Value,StatusCode", plain, "0x00000000", "0x808C0000"),
    "OPC UA, decimal": tall("NodeId,SourceTimestamp,Value,StatusCode", plain, 0, 0x40900000),
    "unknown headings": tall("Messstelle,Zeit,Messung,Status", plain, "OK", "Uncertain"),
    "in blocks": [
        "Kanal,Time,Messung",
        *(f"TC1,{at(t)},{c}" for t, c in ROWS),
        *(f"Shelf,{at(t)},-15" for t in TIMES),
    ],
    "on change": ["Tag,Time,Value", f"Shelf,{at(0)},-15", *(f"TC1,{at(t)},{c}" for t, c in ROWS)],
    "a quality each": [
        *wide("Time,TC1,Quality,Shelf,Quality", at)[:1],
        *(f"{at(t)},{c},192,{-15 if t != 900 else 0},{192 if t != 900 else 0}" for t, c in ROWS),
    ],
    "a named quality": [*wide("Time,TC1,Shelf,TC1_Status", at, ",Good"), f"{at(1000)},0,-15,Bad"],
    "a machine's status": wide("Time,TC1,Shelf,Status", at, ",Running"),
    "states": [*WIDE, f"{at(10)},I/O Timeout,Comm Fail", f"{at(20)},#DIV/0!,Pt Created"],
    "times of their own": [
        "TC1 Time;TC1 ValueY;Shelf Time;Shelf ValueY",
        *(f"{at(t)};{c};" + (f"{at(2 * t)};-15" if t < 2000 else ";") for t, c in ROWS),
    ],
    "Campbell": [
        "TOA5,Lab,CR1000,1234",
        "TIMESTAMP,TC1,Shelf",
        "TS,Deg C,Deg C",
        ",Avg,Smp",
        *WIDE[1:],
    ],
    "Keysight": wide("Time,TC1,Shelf", lambda t: at(t, "%m/%d/%Y %H:%M:%S:250")),
    "epoch seconds": wide("timestamp,TC1,Shelf", epoch),
    "epoch nanoseconds": wide("time,TC1,Shelf", lambda t: int(epoch(t)) * 10**9),
    "serial dates": wide("Date,TC1,Shelf", serial),
    "clocks that agree": wide("Time,Elapsed,TC1,Shelf", lambda t: f"{at(t)},{t / 60}"),
    "day shown by a clock": wide(
        "Time,Time (h),TC1,Shelf", lambda t: f"{at(t - 13 * 86400, '%m/%d/%Y %H:%M')},{t / 3600}"
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_each_layout_gives_the_same_experiment(read, name):
    assert_clean(read(SAME[name]))


def test_gaps_are_counted(read):
    assert (
        "'TC1' has gaps where it reads 'I/O Timeout' (1 row), '#DIV/0!' (1 row)"
        in read(SAME["states"]).notes
    )
    assert "'TC1' has gaps where it is marked 'Quality = 84' (1 row)" in read(SAME["OPC DA"]).notes


@pytest.mark.parametrize(("good", "doubtful"), [("Good", "Uncertain"), ("192", "64")])
def test_trusting_one_more_quality_keeps_the_good_ones(read, good, doubtful):
    rows = [f"{at(t)},{c},-15,{doubtful if t == 900 else good}" for t, c in ROWS]
    assert_clean(read(["Time,TC1,Shelf,Quality", *rows], good=[doubtful]))


CYCLE = [
    "Time,TC1,Shelf,Phase",
    f"{at(-7200)},18,-15,1",
    f"{at(-60)},999.9,,3",
    *(f"{at(t)},{c},,4.0" for t, c in ROWS),
    f"{at(5500)},-20,30,5",
]


@pytest.mark.parametrize(
    "options",
    [
        {"phase": "Phase=4"},
        {"phase": "Phase=4,5", "end": "+90min"},
        {"start": at(0), "end": at(5400)},
        {"start": "23:00", "end": "00:30"},
        {"start": "+2h", "end": "+90min"},
        {"start": "2026-03-15T00:00+01:00", "phase": "Phase=4,3"},
    ],
)
def test_a_part_of_a_log_keeps_the_input_that_was_set_before_it(read, options):
    assert_clean(read(CYCLE, **options))


@pytest.mark.parametrize(
    ("content", "question", "options"),
    [
        (tall("Tag,Time,Value,Quality", plain, 0, 1), "--good CODE", {"good": ["0"]}),
        (tall("Tag,Time,Value,Quality", plain, 0, 133), "--good CODE", {"good": ["0"]}),
        (
            tall("TagName,DateTime,Value,Quality,OPCQuality", plain, "0,192", "1,0"),
            "'Quality' has the codes 0 .*--good CODE",
            {"good": ["0"]},
        ),
        (tall("Tag,Time,Value,Quality", plain, "Fine", "Stale"), "--good CODE", {"good": ["Fine"]}),
        (
            [*WIDE, f"{at(9)},999.90,-15"],
            "'999.90' cannot be .* --missing=999.90",
            {"missing": ["999.9"]},
        ),
        ([*WIDE, f"{at(9)},defekt,-15"], "--missing 'defekt'", {"missing": ["Defekt"]}),
        (
            wide("Time,Step time (s),TC1,Shelf", lambda t: f"{at(t)},{t % 2700}"),
            "disagree.*--time",
            {"time": "Time"},
        ),
        (
            wide("Time,Time left,TC1,Shelf", lambda t: f"{at(t)},{9000 - t}"),
            "no unit.*--time",
            {"time": "Time"},
        ),
        (CYCLE, "'999.9' cannot be", {"phase": "Phase=4"}),
    ],
)
def test_what_is_unclear_is_asked(read, content, question, options):
    with pytest.raises(InputError, match=question):
        read(content)
    assert_clean(read(content, **options))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"phase": "Phase=9"}, "it is never 9 in this part of the log, which has 1, 3, 4.0, 5"),
        ({"phase": "Phase=1,4"}, "in 2 stretches, from +0h, +2h"),
        ({"phase": "Phase,Shelf=4"}, "name one column"),
        ({"start": at(9000)}, "no row is in the part chosen"),
        ({"start": at(900), "end": at(0)}, "is not after the start"),
        ({"start": "600"}, "--start: '600' is not a time like 2026-03-14 21:00:00"),
        ({"interpolate": ["Shelf"]}, "--interpolate: unknown actuator 'Shelf'"),
    ],
)
def test_a_choice_that_cannot_act_is_refused(read, options, complaint):
    with pytest.raises(InputError, match=re.escape(complaint)):
        read(CYCLE, **options)


def test_several_files_make_one_experiment(read):
    probe = ["Elapsed [s],TC1", *(f"{t},{c}" for t, c in ROWS)]
    shelf = ["Timestamp,Shelf", f"{at(-500)},-40", f"{at(-10)},-15"]
    assert_clean(read(WIDE[:5], WIDE[:1] + WIDE[4:]))
    clocked = wide("Time,TC1,Shelf", lambda t: at(t, "%H:%M:%S"))
    assert_clean(read(clocked[:5], clocked[:1] + clocked[5:]))
    assert_clean(read(probe, shelf, start=at(0)))
    with pytest.raises(InputError, match="say when that 0 was, with --start"):
        read(probe, shelf)
    values = [
        ["Time,Value", *(f"{at(t)},{v}" for t, v in rows)]
        for rows in (ROWS, [(t, -15) for t in TIMES])
    ]
    assert_clean(
        read(*values, columns=[(BOTTOM, "0.csv:Value[C]"), ("Shelf.Setpoint", "1.csv:2[C]")])
    )
    with pytest.raises(InputError, match="at the same times, with different values"):
        read(*values, columns=[(BOTTOM, "Value[C]")])


def test_matlab_files_are_read(read, tmp_path):
    def saved(variables):
        savemat(tmp_path / "saved.mat", variables, do_compression=True)
        return (tmp_path / "saved.mat").read_bytes()

    vectors = {"time_s": TIMES, "TC1": CELSIUS, "Shelf": [-15] * len(TIMES)}
    assert_clean(read(saved(vectors | {"lot": "A7", "mass": 3})))
    assert_clean(read(saved({"run": vectors, "other": np.eye(3)}), sheet="run"))
    by_number = {"columns": [(BOTTOM, "2[C]"), ("Shelf.Setpoint", "3[C]")], "time_unit": "s"}
    assert_clean(read(saved({"Data": list(vectors.values())}), **by_number))
    with pytest.raises(InputError, match=re.escape("other (3 by 3); choose with --sheet")):
        read(saved(vectors | {"other": np.eye(3)}))
    with pytest.raises(InputError, match="cannot be read as a MATLAB file"):
        read(saved(vectors)[:-9])


def test_each_probe_of_a_tag_is_a_series_and_a_dead_one_is_named(read):
    rows = ["Time (s),T1,T2,T3", *(f"{t},{c},{c + 1},999.9" for t, c in ROWS)]
    for columns in ([(BOTTOM, "T1,T2,T3[C]")], [(BOTTOM, f"T{n}[C]") for n in (1, 2, 3)]):
        found = read(rows, columns=columns, missing=["999.9"])
        assert [each.values[0] - 273.15 for each in found.series] == pytest.approx([-45.14, -44.14])
        assert "'T3' holds no values, and was left out" in found.doubts


def test_a_column_that_looks_like_a_tag_is_used_or_named(read):
    rows = [
        "Time (s),Product.BottomTemperature [C],Shelf,Pressure (Pa)",
        *(f"{t},{c},-15,3" for t, c in ROWS),
    ]
    with pytest.raises(
        InputError, match=re.escape("'Shelf' may be Shelf.Setpoint, which has no other")
    ):
        read(rows, columns=[])
    found = read(rows, columns=[], conditions={"Shelf.Setpoint": 258})
    assert [each.tag.name for each in found.series] == [BOTTOM, "Chamber.Pressure"]
    assert found.doubts[0].startswith("'Shelf' looks like Shelf.")
    assert not read(rows, columns=[], conditions={"Shelf.Setpoint": 258}, ignore=["sh*"]).doubts


def test_a_change_to_winter_time_is_doubted(read):
    night = [f"2026-10-25 0{hour}:{minute}:00" for hour in (1, 2, 2, 3) for minute in (10, 30, 50)]
    rows = ["Time,TC1,Shelf", *(f"{time},{-45 + n / 10},-15" for n, time in enumerate(night))]
    assert "at line 8 of 0.csv the clock may have changed" in read(rows).doubts[0]


@pytest.mark.parametrize(
    ("heading", "options", "is_right"),
    [
        ("Shelf.Setpoint", {}, True),
        ("Shelf.Setpoint", {"interpolate": ["Shelf.Setpoint"]}, True),
        ("Shelf temperature (K)", {}, True),
        ("Shelf.Setpoint", {"hold": ["Shelf.Setpoint"]}, False),
    ],
)
def test_a_ramp_drives_the_plant_as_a_ramp(tmp_path, heading, options, is_right):
    time_s = np.arange(0, 10801, 1200.0)
    shelf = np.vectorize(lambda t: min(228 + t / 240, 263.0))
    columns = np.c_[lyo_curve(time_s, shelf), shelf(time_s)]
    path = write_curve(tmp_path / "ramp.csv", f"{BOTTOM},{heading}", columns, time_s)
    (found,) = fit("lyo-flux", path, {"shelf_heat_transfer": None}, **options).estimates
    assert (abs(found.value - 18) < 0.1) == is_right


# Each example writes its file afresh, so they can share a folder.
QUICK = settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])


@QUICK
@given(st.sampled_from(["PI", "OPC DA", "Ignition", "states", "serial dates"]), st.randoms())
def test_the_order_of_the_rows_does_not_matter(read, name, random):
    header, *rows = SAME[name]
    assert_clean(read([header, *random.sample(rows, len(rows))]))


@QUICK
@given(st.sampled_from(sorted(SAME)), st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, name, data):
    text = "\n".join(SAME[name])
    pieces = st.sampled_from([*',;:"\n-.e9 []', "", "1e999", "Bad", "99999999999", "0000-00-00"])
    for _ in range(data.draw(st.integers(1, 4))):
        place, lost = (
            data.draw(st.integers(0, len(text))),
            data.draw(st.sampled_from([0, 1, 5, 200])),
        )
        text = text[:place] + data.draw(pieces) + text[place + lost :]
    try:
        experiment = read([text])
    except InputError:
        return
    for series in experiment.series:
        assert np.isfinite(series.values).all()
        assert (np.diff(np.r_[0, series.time_s]) >= 0).all()


def test_the_files_of_one_log_share_an_order_of_day_and_month(read):
    def daily(days_earlier):
        rows = wide("Time,TC1,Shelf", lambda t: at(t - days_earlier * 86400, "%m/%d/%Y %H:%M"))
        return rows[:5], rows[:1] + rows[5:]

    with pytest.raises(InputError, match="03/04/2026 may have its day or month first"):
        read(*daily(10))
    assert_clean(read(*daily(10), date_order="mdy"))
    assert_clean(read(*daily(2)))  # The 13th settles it for the 12th.


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (wide("Step time (s),TC1,Shelf", lambda t: t % 3500), "goes back near line 6"),
        (wide("Time,TC1,Shelf", lambda t: at(t + 4000, "%I:%M:%S")), "a 12-hour clock"),
        (
            [
                "Probe,Time,TC1,Shelf",
                *(f"{n},{at(t)},{c + n},-15" for t, c in ROWS for n in (1, 2)),
            ],
            "'TC1' has several values at each time",
        ),
        (wide("Time,TC1 (F),Shelf", at), "was read in degC, but its file says F"),
        (
            [*WIDE[:3], *(row.replace(",-15", ",I/O Timeout") for row in WIDE[3:])],
            "'Shelf' has no good value in 5 of 7 rows",
        ),
    ],
)
def test_a_reading_that_may_be_wrong_is_doubted(read, content, doubt):
    assert doubt in " ".join(read(content).doubts)


def test_newest_first_or_overlapping_exports_raise_no_doubt(read):
    assert not read([WIDE[0], *WIDE[:0:-1]]).doubts
    assert not read([*WIDE[:6], *WIDE[2:]]).doubts
    assert not read(WIDE[:1] + WIDE[4:], WIDE[:4]).doubts


def test_a_wincc_archive_is_split_by_the_numbers_of_its_tags(read):
    rows = tall(
        "ValueID,Timestamp,RealValue,Quality",
        lambda name, *rest: plain(7 if name == "TC1" else 9, *rest),
        128,
        76,
    )
    assert_clean(read(rows, columns=[(BOTTOM, "7[C]"), ("Shelf.Setpoint", "9[C]")]))


def test_an_export_may_hold_a_tag_that_the_run_barely_reached(read):
    header = f"time_s,wall_time,{BOTTOM} [degC],Chamber.Pressure [Pa]"
    rows = [f"{t},{at(t)},{c},{'3' * (t == 5400)}" for t, c in ROWS]
    found = read([header, *rows], columns=[])
    assert [each.tag.name for each in found.series] == [BOTTOM]
    assert "'Chamber.Pressure [Pa]' holds too few values" in found.notes
    with pytest.raises(InputError, match="too few values to fit to"):
        read([header, *rows[:3]], columns=[])


DATED = ["Time,TC1,Shelf", *(f"{at(t)},{c},-15" for t, c in ROWS)]
JUDGED = ["Time,TC1,Shelf,Quality", *(f"{t},{c},-15,0xC0" for t, c in ROWS)]


@pytest.mark.parametrize(
    ("content", "options", "idle"),
    [
        (DATED, {"missing": ["999.9", "-45.140"]}, ["--missing 999.9"]),
        (DATED, {"good": ["any"], "date_order": "dmy"}, ["--good any"]),
        (DATED, {"sheet": "Data", "encoding": "cp1250"}, ["--sheet"]),
        (DATED, {"time_unit": "min"}, ["--time-unit"]),
        (JUDGED, {"time_unit": "s", "good": ["192", "64"]}, ["--good 64"]),
        (JUDGED, {"time_unit": "s", "date_order": "dmy"}, ["--date-order"]),
    ],
)
def test_a_flag_with_nothing_to_act_on_is_named(read, content, options, idle):
    warnings = unused_options(DataOptions(**options), [read(content, **options)])
    assert [warning.partition(" has no effect")[0] for warning in warnings] == idle


def test_a_flag_need_act_in_only_one_experiment(read):
    experiments = [read(content, time_unit="s") for content in (DATED, JUDGED)]
    assert unused_options(DataOptions(time_unit="s"), experiments) == []


def test_a_unit_of_time_that_the_file_contradicts_is_doubted(read):
    content = ["Time (min),TC1,Shelf", *(f"{t},{c},-15" for t, c in ROWS)]
    assert read(content, time_unit="s").doubts == [
        "'Time (min)' was read in s, but its file says min"
    ]
