"""Small look-alikes of what loggers, oscilloscopes and other simulators write as text."""

import datetime
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ramair.cli import options
from ramair.modelling import RamairError
from ramair.workbench.simulators import Signal
from ramair.workbench.tables import TableWarning, read_table
from ramair.workbench.tables.reading import table_signals

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.tables.TableWarning")

UNITS = {"heat": "W", "T_air": "K", "u": "V", "p": "Pa", "a": "m/s2"}
SIGNALS = {name: Signal(name, unit=unit) for name, unit in UNITS.items()}


@pytest.fixture
def read(tmp_path):
    """Takes the flags of the command line. Gives each channel's own times and values."""

    def read(content, flags=""):
        words, path = shlex.split(flags), tmp_path / "log.txt"
        pairs = list(zip(words[::2], words[1::2], strict=True))
        column, ignore, interval = (
            [value for flag, value in pairs if flag == f"--{name}"]
            for name in ("column", "ignore", "sample-time")
        )
        path.write_text(content, encoding="utf-8")
        rename, interval = options.columns(column, ignore), next(iter(interval), None)
        table = read_table(path, SIGNALS, gaps=True, rename=rename, sample_time=interval)
        return {name: table[["time", name]].dropna().to_numpy().T for name in table.columns[1:]}

    return read


def check(found, **expected):
    assert {*found} == {*expected}
    for name, samples in expected.items():
        np.testing.assert_allclose(found[name], samples, rtol=1e-12, atol=1e-12)


BODY = "0,1.5,20\n10,2.5,30\n"
TITLES = "time,heat,T_air\n"


@pytest.mark.parametrize(
    "head",
    [
        "s,kW,degC\n" + TITLES,
        "[s],[kW],[°C]\nRig 7\n\n" + TITLES,
        ",kW,Celsius\n" + TITLES,
        "# s,kW,degC\n" + TITLES,
        "# units: s, kW, degC\n" + TITLES,
        "Units,s,kW,degC\n" + TITLES,
        "Einheit,kW,Grad C\nRange,10,100\n" + TITLES,
        "# heat in kW, T_air in °C\n" + TITLES,
        "# Units: time=s, heat=kW, T_air=degC\n" + TITLES,
        "heat: kW\nT_air [degC]\n" + TITLES,
        TITLES + "# s,kW,degC\n",
        TITLES + "Unit,kW,degC\n",
        TITLES + "Second,Kilowatts,Deg C\n,Avg,Min\n",
        TITLES + "since start,of the heater,outside\ns,kW,degC\n",
        "Time,CH1,CH2\n,heat,T_air\ns,kW,degC\n",
        "time_s,heat_kW,T_air_degC\n",
        "Elapsed time (sec),heat kW,T_air °C\n",
        "time [s],heat [kW],T_air [degC]\nsec,KW,°C\n",
    ],
)
def test_a_unit_is_used_wherever_it_is_stated(read, head):
    check(read(head + BODY), heat=[[0, 10], [1500, 2500]], T_air=[[0, 10], [293.15, 303.15]])


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("All powers are in kW.\n" + TITLES + BODY, "", "heat.*read in W, but the file says"),
        ("Power unit,kW\n" + TITLES + BODY, "", "read in W, but the file says"),
        (TITLES + BODY + "# temperatures: degC\n", "", "read in K, but the file says"),
        (TITLES + ",Kilowat,\n" + BODY, "", "the header also says 'Kilowat'"),
        ("time,T_C\n0,20\n", "--column T_C=T_air", "'C' in its title may be a unit"),
        ("time,TempC\n0,20\n", "--column TempC=T_air", "'C' in its title may be a unit"),
        ("time,kW_total\n0,1\n", "--column kW_total=heat", "'kW' in its title may be a unit"),
        ("Pressures are gauge\ntime,p [bar]\n0,1\n", "", "read as an absolute"),
        ("time,P [kW]\n0,1\n", '--column "P=heat [W]"', "states kW, but it is read as W"),
        ("time,Gauge pressure [bar]\n0,1\n", '--column "#2=p"', "read as an absolute"),
        (TITLES + "0,1,20\n10,2", "", "row 3 ends before column 3"),
        ("time,heat\n00:05:00,1\n", "", r'clock time.*--column "time=time \[elapsed\]"'),
        ("time,heat\n00:00,1\n00:15,2\n", "", r"minutes and seconds.*\[hh:mm\]"),
        ("time,heat\n45352.5,1\n", "", "spreadsheet's date in days, but is read as seconds"),
        ("time,heat\n0,1\n1,2\n", "--sample-time 2", "sample time is not used.*--ignore time"),
    ],
)
def test_a_doubt_is_warned_of(read, content, flags, message):
    with pytest.warns(TableWarning, match=message):
        read(content, flags)


def test_a_logger_s_code_for_a_fault_is_a_gap(read):
    with pytest.warns(TableWarning, match="row 3, column 2 .* -9999 is a logger's code"):
        check(read("time,heat [kW]\n0,1\n1,-9999\n2,3\n"), heat=[[0, 2], [1e3, 3e3]])
    check(read("time,heat\n0,-9000\n1,-9999\n"), heat=[[0, 1], [-9000, -9999]])


def test_a_unit_in_a_workbook_s_number_format(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "heat"], [datetime.datetime(2024, 3, 1, 10), 1.5]):
        book.active.append(row)
    book.active.append([datetime.datetime(2024, 3, 2, 10, 0, 1), 2.5])
    for cell in ("B2", "B3"):
        book.active[cell].number_format = '0.0 "kW"'
    book.save(tmp_path / "book.xlsx")
    assert read_table(tmp_path / "book.xlsx", SIGNALS).values.tolist() == [[0, 1500], [86401, 2500]]


@pytest.mark.parametrize(
    ("title", "first", "second", "times"),
    [
        ("time", "14:30:00", "14:30:10.5", [0, 10.5]),
        ("time", "23:59:55", "00:00:05", [0, 10]),
        ("time", "11:59:55 AM", "12:00:05 PM", [0, 10]),
        ("time", "11:59 pm", "12:01 am", [0, 120]),
        ("time", "0:01:30", "25:00:00", [90, 90_000]),
        ("time", "0 days 00:00:01", "1 days 00:00:01", [1, 86_401]),
        ("time [mm:ss]", "01:30", "02:00", [90, 120]),
        ("time [hh:mm]", "14:30", "14:32", [0, 120]),
        ("time", "00:00.0", "01:02.5", [0, 62.5]),
        ("time", "00:00", "45:00", [0, 2700]),
        ("time", "59:58.0", "00:03.0", [0, 5]),
        ("time", "1709287200.1", "1709287210.3", [0, 10.2]),
        ("time", "10:00:00:500", "10:00:01:000", [0, 0.5]),
        ("time", '"Mar 1, 2024 11:00 PM"', '"Mar 2, 2024 1:00 AM"', [0, 7200]),
        ("time [d]", "45352.5", "45352.75", [0, 21_600]),
        ("timestamp [ms]", "1709287200100", "1709287210300", [0, 10.2]),
        ("time", "2024-02-28 23:59:00", "2024-03-01 00:01:00", [0, 86_520]),
        ("DateTime", "2024-03-31T01:59:00+01:00", "2024-03-31T03:01:00+02:00", [0, 120]),
        ("time", "2024-03-01T10:00:00.000001Z", "2024-03-01T10:00:00.000003Z", [0, 2e-6]),
        ("Date", "2024/03/01", "2024/03/03", [0, 172_800]),
        ("time", "12/03/2024 10:00", "13/03/2024 10:00", [0, 86_400]),
        ("time", "3/12/2024 1:00:00 PM", "3/13/2024 1:00:00 AM", [0, 43_200]),
        ("Zeit", "01.03.2024 10:00:00", "02.03.2024 10:00:00", [0, 86_400]),
        ("time [MM/DD/YYYY hh:mm]", "01/02/2024 10:00", "02/02/2024 10:00", [0, 31 * 86_400]),
        ("time [dmy]", "01/02/2024 10:00", "02/02/2024 10:00", [0, 86_400]),
        ("time", "21.04.08 23:00:00", "21.04.09 00:00:00", [0, 3600]),
        ("time", "29-Feb-2024 23:59:59", "01-Mar-2024 00:00:01", [0, 2]),
        ("time [%Y%m%d%H%M%S]", "20240301235959", "20240302000001", [0, 2]),
        ("Date,Time", "2024-03-01,23:59:59", "2024-03-02,00:00:01", [0, 2]),
        ("Time,Date", "23:59,31.12.2023", "00:01,01.01.2024", [0, 120]),
    ],
)
def test_times(read, title, first, second, times):
    check(read(f"{title},heat\n{first},1\n{second},2\n"), heat=[times, [1, 2]])


@settings(max_examples=40)
@given(
    st.lists(
        st.datetimes(datetime.datetime(2001, 1, 1), datetime.datetime(2003, 1, 1)), min_size=1
    ).map(sorted),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%d", "%d.%m.%Y", "%m-%d-%y", "%d %b %Y"]),
    st.sampled_from(["%H:%M:%S.%f", "%I:%M:%S.%f %p"]),
)
def test_dates_are_right_or_refused(dates, day, clock):
    table = pd.DataFrame({"time": [date.strftime(f"{day} {clock}") for date in dates], "heat": 1})
    try:
        found = read_table(table, SIGNALS)["time"].tolist()
    except RamairError as error:
        assert "first. Say how" in str(error)
        assert day not in ("%Y-%m-%d", "%d.%m.%Y", "%d %b %Y")
    else:
        assert found == pytest.approx(
            [(date - dates[0]).total_seconds() for date in dates], abs=1e-7
        )


@pytest.mark.parametrize(
    "content",
    [
        "time,heat,time,T_air\n0,1,0.5,280\n1,2,2.5,290\n2,3,,\n",
        "heat,t [ms],T_air,t [s]\n1,0,280,0.5\n2,1000,290,2.5\n3,2000,,\n",
        "time,heat,,Time 2,T_air\n0,1,,0.5,280\n1,2,,2.5,290\n2,3\n",
        "T_air_time,time_heat,heat,T_air\n0.5,0,1,280\n2.5,1,2,290\n,2,3,\n",
        "time,heat,T_air\n0,1,\n0.5,NaN,280\n1,2,-\n2,3,n/a\n2.5,,290\n",
        "time,heat,time,T_air\n23:59:59,1,23:59:59.5,280\n00:00:00,2,00:00:01.5,290\n00:00:01,3,,",
    ],
)
def test_channels_keep_their_own_samples(read, content):
    check(read(content), heat=[[0, 1, 2], [1, 2, 3]], T_air=[[0.5, 2.5], [280, 290]])


def test_a_step_survives_beside_a_channel_of_another_rate(read):
    found = read("time,heat,time,u\n0,0,0,5\n0.3,0,0.30000000000000004,6\n0.3,9,1,7\n")
    check(found, heat=[[0, 0.3, 0.3], [0, 0, 9]], u=[[0, 0.3, 1], [5, 6, 7]])


LVM = (
    "LabVIEW Measurement\t\nDate\t2020/01/02\nTime\t09:00:00,5\n***End_of_Header***\t\n\t\n"
    "Channels\t2\t\t\nTime\t09:00:01,25\t09:00:01,25\t\nY_Unit_Label\tVolts\tg\t\n"
    "X0\t1,0E+0\t1,0E+0\t\nDelta_X\t0,500000\t0,500000\t\n***End_of_Header***\t\t\t\n"
    "X_Value\tInput (Trigger)\tDev1/ai1\tComment\n"
    "\t2,000000\t1,000000\tstart\n\t3,000000\t1,000000\n"
)
INSTRUMENTS = {
    "LabVIEW": (LVM, "--column Input=u --ignore Dev1/ai1"),
    "Keysight": (
        "x-axis,1,2\nsecond,Volt,Volt\n+1.0E+00,+2.0E+00,0\n1.5,3,0\n",
        "--column 1=u --ignore 2",
    ),
    "Rigol": ("X,CH1,\nSecond,mV,\n1,2e3,\n1.5,3e3,\n", "--column CH1=u"),
    "Rigol, numbered": (
        "X,CH1,Start,Increment,\nSequence,Volt,0,5e-1,\n2,2,\n3,3,\n",
        "--column CH1=u",
    ),
    "Rigol, bare": ("CH1,Start,Increment,\nVolt,1,0.5\n2,\n3,\n", "--column CH1=u"),
    "Tektronix": (
        "Record Length,2e0,,1,2e3,\nSource,CH2,,1.5,3e3,\nVertical Units,mV,,,,\n",
        "--column CH2=u",
    ),
    "Tektronix, headed": (
        "Model,DPO\nHorizontal Units,S\nSample Interval,0.5\n"
        "Vertical Units,mV\nLabel,\nTIME,CH1\n1,2000\n1.5,3000\n",
        "--column CH1=u",
    ),
    "Siglent": (
        "Record Length,Analog:2\nVertical Units,CH1:V,,\nHorizontal Units,us,,\n"
        "Source,CH1\nSecond,Volt\n1,2\n1.5,3\n",
        "--column CH1=u",
    ),
    "Siglent, beside": (
        "Record Length,2,,Source,CH1\nSample Interval,CH1:0.5,,Second,Volt\n"
        "Model,SDS,,1,2,\n,,,1.5,3,\n",
        "--column CH1=u",
    ),
    "SPICE": ("time\tV(out)\n1.0e+00\t2.0e+00\n1.5e+00\t3.0e+00\n", '--column "V(out)=u [V]"'),
    "units for titles": ("Second,mV\n1,2000\n1.5,3000\n", "--column mV=u"),
    "a unit inside": ("time,Probe (mV) Avg\n1,2000\n1.5,3000\n", '--column "#2=u"'),
    "no header": ("7;1;2000\n8;1,5;3000\n", '--column "#2=time" --column "#3=u [mV]"'),
    "a last sentence": ("time,u\n1,2\n1.5,3\n*** End of log ***\n", ""),
}


@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_instruments(read, instrument):
    check(read(*INSTRUMENTS[instrument]), u=[[1, 1.5], [2, 3]])


LOGGERS = {
    "Campbell": (
        '"TOA5","Hut","CR1000","1"\n"TIMESTAMP","RECORD","AirT_Avg","Batt"\n'
        '"TS","RN","Deg C","Volts"\n'
        '"","","Avg","Min"\n"2024-03-01 10:00:00",0,20,12\n"2024-03-01 10:00:30",1,"NAN",12\n'
        '"2024-03-01 10:01:00",2,30,12\n',
        "--column AirT_Avg=T_air --ignore Batt",
    ),
    "HOBO": (
        '"Plot Title: 7"\n'
        '"#","Date Time, GMT+02:00","Temp, °F (LGR S/N: 7)","Stopped (LGR S/N: 7)"\n'
        "1,11/25/19 02:00:00 PM,68,\n2,11/25/19 02:01:00 PM,86,\n3,11/25/19 02:01:07 PM,,Logged\n",
        '--column Temp=T_air --ignore "*"',
    ),
    "a stated rate": ("Sample interval: 1 min\nT_air [degC]\n20\n30\n", ""),
    "a given rate": (
        "T_air [degC],n1,n2\n20,a,b\nNaN,,\n30,c,d\n",
        '--sample-time "30 s" --ignore n?',
    ),
}


@pytest.mark.parametrize("logger", LOGGERS)
def test_loggers(read, logger):
    check(read(*LOGGERS[logger]), T_air=[[0, 60], [293.15, 303.15]])


@pytest.mark.parametrize(
    ("content", "message", "heat"),
    [
        ("time,heat,battery [V],my remark\n0,1,12,a\n", "no variable 'battery'", [[0], [1]]),
        ("time,heat," + ",".join("bcdefghi") + "\n0,1" + ",1" * 8, "the 8 columns", [[0], [1]]),
        ('time,heat,$(x),"a""b"\n0,1,2,3\n', "no variable", [[0], [1]]),
        ("time,heat\n0,1,5\n", "no header", [[0], [1]]),
        ("time,heat,heat\n0,1,2\n", "is heat too", [[0], [1]]),
        ("Timestamp,Elapsed,heat\n5,0,1\n", "is time too", [[5], [1]]),
        ("time,heat,u\n0,1,high\n", "not a number", [[0], [1]]),
        ("time,heat\n01/02/2024,1\n01/03/2024,2\n", "day or the month", [[0, 86_400], [1, 2]]),
        ("time,heat\n14:30,1\n14:31,2\n", "hours or minutes", [[870, 871], [1, 2]]),
        ("time,heat\n1709287200000000,1\n", "too large for seconds", [[0], [1]]),
    ],
)
def test_the_flag_that_a_refusal_offers_reads_the_file(read, content, message, heat):
    with pytest.raises(RamairError, match=message) as caught:
        read(content)
    offer = re.search(r'((?:--\w+ (?:"[^"]*"|\w+) ?)+)\.$', str(caught.value))[1]
    assert "$" not in offer
    check(read(content, offer), heat=heat)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("time,p [barg]\n0,1\n", "", r'State the ambient.*--column "p=p \[UNIT\]"'),
        ("time,p (gauge)\ns,bar\n0,1\n", "", "gauge"),
        ("time,P_psig\n0,1\n", "--column P_psig=p", "gauge"),
        ("s,dBm\ntime,heat\n0,1\n", "", "logarithmic"),
        ("s,kg\ntime,heat\n0,1\n", "", "'kg' is not a unit of heat"),
        ("s,W\ntime,heat\ns,kW\n0,1\n", "", "differs"),
        ("Timestamp,heat\n45352.5,1\n", "", r"date in days, or seconds.*time \[d\]"),
        ("heat\n1\n2\n", "", "--sample-time"),
        ("heat\n1\n2\n\n3\n", "--sample-time 1", "row 4 is empty"),
        ("heat\n1\n", "--sample-time 0", "must be positive"),
        ("time,heat\n0,1,5\n", '--ignore "*"', "decimal commas"),
        ("time heat u\n0 1 2\n1 3\n2 4 5\n", "", "row 3 has too few cells"),
        ("time,heat\n12:59:59,1\n01:00:00,2\n", "", "row 3.*backwards"),
        ("time,heat\n2024-02-30,1\n", "", "not a date"),
        ("time,heat\n13/01/2024,1\n01/14/2024,2\n", "", "row 3.*not a date"),
        ("time,heat\n2024-03-31 01:00 CET,1\n2024-03-31 03:00 CEST,2\n", "", "zone changes"),
        ("time,heat,time,u\n14:30:00,1,0,2\n", "", "cannot be lined up"),
        ("time,heat,time,u\n0,1,0,2\n1,1,,3\n", "", "row 3, column 3 .* no value"),
        ("time,heat\n0,1\n", "--column heat=haet", "no variable 'haet'. Did you mean 'heat'"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, flags, message):
    with pytest.raises(RamairError, match=message):
        read(content, flags)


def test_a_gauge_pressure_with_its_ambient(read):
    check(read("time,p [barg]\n0,2\n", '--column "p=p [barg + 990 hPa]"'), p=[[0], [299_000]])


def test_a_table_s_own_variables(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time,cells[3],der(x) [m/s],on,note\ns,kW,,,\n0,1,2,true,hello\n")
    found = {name: signal.unit for name, signal in table_signals(path).items()}
    assert found == {"cells[3]": "kW", "der(x)": "m/s", "on": None}
