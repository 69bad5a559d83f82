"""Structs, cells and whole workspaces, from MATLAB, Octave, NumPy and HDF5."""

import subprocess
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import pytest
from scipy.io import savemat

from gwfbench import MaxRate, MinPower, MultiUser
from gwfbench._io.inputs import read_input
from gwfbench._io.reading import Reading
from gwfbench.generators import generate
from support import needs_octave

FLAGS = "--kind", "max_rate", "--budget", 1
H = generate("mimo", size=12, rx=3, tx=2).channels.reshape(3, 4, 3, 2)
PACKETS = [MaxRate(channels=packet, budget=1) for packet in H]
PLAIN = MaxRate(gains=[10, 5, 1], budget=1)
AXES = "batch,channel,rx,tx"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["v5", "v7.3"])
def save(request):
    def v73(**variables):
        Path("t.mat").unlink(missing_ok=True)
        hdf5storage.savemat("t.mat", variables, store_python_metadata=False)

    return v73 if request.param == "v7.3" else lambda **variables: savemat("t.mat", variables)


def read(reference="t.mat", kind="max_rate", fields=None, **options):
    reading = Reading(kind=kind, fields={"budget": "1"} if fields is None else fields, **options)
    return [problem for _, problem in read_input(reference, reading)]


def cell(*entries):
    array = np.empty(len(entries), object)
    for place, entry in enumerate(entries):
        array[place] = entry
    return array


def test_a_struct_brings_its_own_fields(save):
    save(ch={"H": PLAIN.gains, "budget": 3.0, "note": "x"}, other={"weights": np.ones(3) * 2})
    for name in ("ch.H", "H"):
        assert read(variable=name, fields={}) == [PLAIN._with(budget=3)]


def test_a_member_is_taken_from_each_packet_of_a_trace(save, cli):
    packets = [{"csi": packet, "noise": -92.0, "rate": 256.0} for packet in H]
    save(trace=cell(*packets, {"csi": H[0, ..., :1], "noise": -92.0, "rate": 256.0}))
    cli("solve", "t.mat:trace.csi", *FLAGS, "--axes", AXES).refused(
        "trace{4}.csi", "trace{1:3}.csi"
    )
    cli("solve", "t.mat:trace", *FLAGS).refused("trace.csi, trace.noise")
    assert read("t.mat:trace{1:3}.csi", axes=AXES) == PACKETS
    assert read("t.mat:trace{2}.csi", axes="channel,rx,tx") == PACKETS[1:2]
    records = np.empty(3, [("csi", object), ("rssi", object)])
    records["csi"], records["rssi"] = cell(*H), 3.0
    save(trace=records)
    assert read("t.mat:trace.csi", axes=AXES) == PACKETS


def test_a_cell_with_two_axes_keeps_their_order(save):
    gains = np.arange(1.0, 25).reshape(2, 3, 4)
    save(G=cell(*gains.reshape(6, 4)).reshape(2, 3))
    found = read(kind="multiuser", fields={"rates": "1"}, axes="batch,user,channel")
    assert found == [MultiUser(gains=each, rates=1) for each in gains]


def test_a_name_alone_makes_no_field(save, cli):
    others = {
        "channel": 36.0,
        "time": np.arange(3.0),
        "weights": np.ones(5),
        "flags": np.ones(3, bool),
    }
    save(H=PLAIN.gains, noise=np.ones(3) * 1j, rate=54.0, **others)
    assert read() == [PLAIN]
    assert read(kind="min_power", fields={}) == [MinPower(gains=PLAIN.gains, rate=54)]
    assert "ignoring weights" in cli("solve", "t.mat", *FLAGS).err
    save(H=PLAIN.gains, gain=30.0)
    cli("solve", "t.mat", *FLAGS).refused("--variable")


def test_variables_keep_their_units_and_may_differ_by_problem(save):
    save(G_dB=np.array([[10.0, 0], [20, 10]]), budget_dBm=np.array([30.0, 40]), noise_dBm=30.0)
    expected = [MaxRate(gains=[10, 1], budget=1), MaxRate(gains=[100, 10], budget=10)]
    assert read(fields={}, axes="batch,channel") == expected


def test_text_fills_a_field_that_takes_a_word(save):
    save(gains=np.ones((2, 2)), rates=np.ones(2), link="bc")
    assert read(kind="multiuser", fields={})[0].link == "bc"


def test_plain_hdf5_keeps_its_axes_and_its_units(cli):
    with h5py.File("t.h5", "w") as file:
        file["run/H"], file["run/iq"] = H, np.stack([H.real, H.imag], axis=1)
        file.create_dataset("snr", data=[10, 0]).attrs["units"] = "dB"
        file["outside"] = h5py.ExternalLink("other.h5", "/g")
    assert read("t.h5:/run/H", axes=AXES) == PACKETS
    assert read("t.h5:run.iq", axes="batch,complex,channel,rx,tx") == PACKETS
    assert read("t.h5:snr") == [MaxRate(gains=[10, 1], budget=1)]
    cli("solve", "t.h5:outside", *FLAGS).refused("unknown variable")


def test_numpy_records_and_objects_beside_the_gains():
    np.savez("t.npz", H=PLAIN.gains, meta=np.array({"a": 1}), label="north")
    np.save("t.npy", np.rec.fromarrays([PLAIN.gains, [1, 2, 3]], names="gain,tone"))
    assert read("t.npz") == read("t.npy") == [PLAIN]


@needs_octave
def test_what_octave_itself_saves(cli):
    savemat("in.mat", {"H": H})
    forms = {"text": "", "zipped": "-zip", "hdf5": "-hdf5", "v7": "-v7", "binary": "-binary"}
    script = """load in.mat; g = [10 5 1]; n = int16(g); r = 1:3; f = single(g'); label = 'north';
        for k = 1:3, h = squeeze(H(k, :, :, :)); trace{k} = struct('csi', h, 'rssi', k);
        list(k).csi = h; end; ch.inner.g = g; M = [1.5 2 3; 4 9 6]; mask = g > 2; nothing = [];"""
    script += "".join(f"save {option} {name}.mat;" for name, option in forms.items())
    script += "save -ascii ascii.mat g"
    subprocess.run(["octave-cli", "--eval", script], check=True, capture_output=True)
    for form in ("text", "zipped", "hdf5", "v7"):
        for name in ("g", "n", "f", "ch.inner.g"):
            assert read(f"{form}.mat:{name}") == [PLAIN]
        for name in ("H", "trace.csi", "list.csi")[: 2 if form == "hdf5" else 3]:
            assert read(f"{form}.mat:{name}", axes=AXES) == PACKETS
        assert read(f"{form}.mat:M", axes="batch,channel")[1].gains.tolist() == [4, 9, 6]
    assert read("text.mat:r")[0].gains.tolist() == [1, 2, 3]
    assert read("ascii.mat") == [PLAIN]
    cli("solve", "binary.mat", *FLAGS).refused("-v7")


@pytest.mark.parametrize("text", [{"unit": "dB"}, {"readme": "snr is in dB"}])
def test_text_that_gives_the_gains_a_unit_is_not_dropped(cli, save, text):
    save(snr=np.array([20.0, 10.0]), **text)
    cli("solve", "t.mat", *FLAGS).refused("--db")


def test_text_about_something_else_is_not_in_the_way(save):
    save(snr=PLAIN.gains, readme="the attenuator is set in dB")
    assert read() == [PLAIN]


def test_the_length_of_an_unreadable_array_is_no_gain(cli, save):
    save(mask=np.array([True, False]), N=2.0)
    cli("solve", "t.mat", *FLAGS).refused("--variable")


@pytest.mark.parametrize(("where", "name"), [("g", "description"), ("g", "scale"), ("/", "units")])
def test_an_attribute_that_speaks_of_db_is_not_dropped(cli, where, name):
    with h5py.File("t.h5", "w") as file:
        file["g"] = [20.0, 10.0]
        file[where].attrs[name] = "in dB"
    cli("solve", "t.h5", *FLAGS).refused("--db")


def test_packed_numbers_are_unpacked():
    with h5py.File("t.h5", "w") as file:
        file["g"] = np.array([18, 8, 0, -99], np.int16)
        file["g"].attrs.update(scale_factor=0.5, add_offset=1, _FillValue=-99)
    assert read("t.h5", drop_channels="3") == [PLAIN]
