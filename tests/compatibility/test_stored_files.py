"""What release 0.1.0 stored opens whole. `write_samples.py` says how each sample was made."""

import hashlib
import json
import shutil
import struct
import zipfile
import zlib

import numpy as np
import pandas as pd
import pytest

from ramair.fmu_build import build
from ramair.modelling import RamairError
from ramair.systems.fitted import fitted
from ramair.workbench import cosim, run, sweep
from ramair.workbench.simulators import Signal
from ramair.workbench.tables import read_table

from ..fmi.importer import Fmu, FMU2Instance
from .write_samples import EXPERIMENT, ROOM, SAMPLES, SWEEP, state_at_two_seconds

RESULT, JOURNAL = SAMPLES / "result_v1.csv", SAMPLES / "journal_v1.jsonl"
STATE = bytes.fromhex((SAMPLES / "state_v1.hex").read_text())


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    return build(ROOM, tmp_path_factory.mktemp("room") / "room.fmu")


def assert_same_result(file, sample):
    """To the accuracy of a solver, which may improve."""
    found, stored = pd.read_csv(file), pd.read_csv(sample)
    pd.testing.assert_frame_equal(found, stored, check_dtype=False, rtol=1e-6)


def test_a_result_is_read_to_its_last_digit():
    units = {"T": "K", "heat": "W", "on": None, "T_air": "K", "G": "W/K"}
    table = read_table(RESULT, {name: Signal(name, unit=unit) for name, unit in units.items()})
    assert table.attrs["units"] == {"time": "s", **units}
    assert table.iloc[2].tolist() == [2, 280.049750831274, 500, 1, 280, 50]
    assert np.array_equal(table, np.loadtxt(RESULT, delimiter=",", skiprows=1))


def test_a_result_as_input_repeats_its_run(room, tmp_path):
    idle = with_experiment(room, b'{"version": 1, "inputs": {}}', tmp_path)
    run(idle, tmp_path / "result.csv", input=RESULT, record=["G"])
    assert_same_result(tmp_path / "result.csv", RESULT)


def test_a_setup_gives_the_same_cosimulation(tmp_path):
    cosim(SAMPLES / "setup_v1.toml", tmp_path / "result.csv")
    assert_same_result(tmp_path / "result.csv", SAMPLES / "setup_v1_result.csv")


def test_fitted_values_are_read():
    assert fitted(str(SAMPLES / "fitted_v1")) == {  # a whole path, in place of a shipped fit's name
        "fuel": 0.0008731302,
        "p_charge": 188350.3,
        "burn_duration": 0.9434813,
        "T_piston_start": 759.977,
        "back_pressure": 0.7652483,
        "heat.swirl": 0.5865106,
        "heat.interval": 2.377104e-05,
    }


def with_experiment(fmu, content, folder):
    with zipfile.ZipFile(fmu) as old, zipfile.ZipFile(folder / "altered.fmu", "w") as new:
        for name in old.namelist():
            if name != EXPERIMENT:
                new.writestr(name, old.read(name))
        new.writestr(EXPERIMENT, content)
    return folder / "altered.fmu"


def test_an_experiment_drives_its_fmu(room, tmp_path):
    fmu = with_experiment(room, (SAMPLES / "experiment_v1.json").read_bytes(), tmp_path)
    result = run(fmu)
    assert result.heat.tolist() == [0, 250, 500, 750, 1000, 1000, 250, 250, 250, 250, 250]
    assert result.on.tolist() == [1] * 8 + [0] * 3


def released_digest(fmu):
    """How a journal of version 1 names its FMU."""
    with zipfile.ZipFile(fmu) as archive:
        members = {m.filename: (m.CRC, m.file_size) for m in archive.infolist()}
    return hashlib.sha256(json.dumps(members, sort_keys=True).encode()).hexdigest()[:32]


def test_a_journal_resumes_with_the_fmu_that_it_names(room, tmp_path):
    """The release's FMU is not kept here, so the journal is made to name today's."""
    header, *finished = map(json.loads, JOURNAL.read_text().splitlines())
    journal, reports = tmp_path / "journal", []
    journal.write_text(JOURNAL.read_text().replace(header["sweep"]["FMU"], released_digest(room)))
    summary = sweep(room, journal=journal, progress=lambda *done: reports.append(done), **SWEEP)
    assert reports == [(2, 3), (3, 3)]
    values = summary[[f"{n} {kind}" for n in ("T", "heat") for kind in ("final", "min", "max")]]
    assert values[:2].to_numpy().tolist() == [case["values"] for case in finished]
    assert values.notna().all(axis=None)


def test_a_journal_of_another_fmu_is_refused_and_kept(tmp_path):
    journal = shutil.copyfile(JOURNAL, tmp_path / "journal")
    with pytest.raises(RamairError, match=r"differs in its FMU\."):
        sweep(ROOM, journal=journal, solver="adaptive", **SWEEP)
    assert journal.read_bytes() == JOURNAL.read_bytes()


def assert_documented_layout(state):
    """That of docs/fmu.md, for an instance that is stepping at 2 s and stops at 10 s."""
    mark, version, length, guid, mode, _, stop, time = struct.unpack_from("<8sII38sBBdd", state)
    assert (mark, version, length, mode, stop, time) == (b"RAMAIRST", 1, len(state), 4, 10, 2)
    assert guid.startswith(b"{") and guid.endswith(b"}")
    assert pytest.approx(300 - 20 * np.exp(-0.02)) in np.frombuffer(state[64:-4], "<f8").tolist()
    assert state[-4:] == struct.pack("<I", zlib.crc32(state[:-4]))


def test_a_state_has_the_same_layout_then_and_now(room):
    assert_documented_layout(STATE)
    state = state_at_two_seconds(room)
    assert_documented_layout(state)
    assert state[16:54].decode() == Fmu(room).description.guid


@pytest.mark.parametrize("solver", ["realtime", "adaptive"])
def test_a_state_loads_where_the_guid_is_its_own_and_is_refused_elsewhere(solver, tmp_path):
    fmu = FMU2Instance(Fmu(build(ROOM, tmp_path / "room.fmu", solver=solver))).start(heat=1000)
    if fmu.fmu.description.guid == STATE[16:54].decode():
        state = fmu.deserializeFMUState(STATE)
    else:
        fmu.advance(2)
        state = fmu.getFMUState()
        assert "another GUID" in fmu.refusal(fmu.deserializeFMUState, STATE)
    fmu.setFMUState(state)
    fmu.doStep(2, 1)
    assert fmu["T"] == pytest.approx(300 - 20 * np.exp(-0.03))
    fmu.freeFMUState(state)
    fmu.freeInstance()
