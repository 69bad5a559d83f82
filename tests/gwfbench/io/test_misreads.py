"""Files that are easy to misread: spelt-out complex numbers, losses, dashes and status lines."""

import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

from gwfbench._io.inputs import read_input
from gwfbench._io.reading import Reading

FLAGS = "--kind", "max_rate", "--budget", 1
SPELLINGS = [
    *("{} + j*({})", "{} +j{}", "{}+j{}", "{} - {}*1i", "{}+{}*j", "{} + i*{}", "{} + 1j*{}"),
    *("{} +{}j", "{} - {}j", "{} + {} i", "{} + {}im", "{} + ({})i", "{} - j {}", "{} + {}*I"),
]
STATUS = (
    "adslctl: ADSL driver and PHY status\nStatus: Showtime\nLast Retrain Reason:\t0\n"
    "Last initialization procedure status:\t0\n"
    "Bearer:\t0, Upstream rate = 900 Kbps, Downstream rate = 8000 Kbps\n"
)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gains(text, name="t.csv", **options):
    if text:
        Path(name).write_text(text)
    ((_, problem),) = read_input(name, Reading(kind="max_rate", fields={"budget": "1"}, **options))
    return problem.gains


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    "frame", ["{}\n{}\n{}", "h = [{}\n{}\n{}\n];", "{}, {}, {}", "tone,h\n0,{}\n1,{}\n2,{}"]
)
def test_complex_numbers_keep_both_parts(spelling, frame):
    cells = [spelling.format(*pair) for pair in [(3, 4), (-1, -2), (0.5, "1e0")]]
    np.testing.assert_allclose(gains(frame.format(*cells)), [25, 5, 1.25])


@pytest.mark.parametrize(
    "text",
    [
        "3 + sqrt(-1)*4\n1 + sqrt(-1)*2",
        "3 + j*(4/2)\n1 + j*(2)\n2 + j*(1)",
        "5*exp(j*0.9)\n1+2j\n2+1j",
        "j*4\n1+2j\n2+1j",
        "-j\n1+2j\n2+1j",
        "3 j4\n1 j2",
        "j\n1+2j\n2+1j",
        "3 + j*(nan)\n1 + j*(2)",
        "tone,a,b\n0,3,+j4\n1,1,+j2",
        "3 ∠45\n1 ∠20",
        "h = [3 + j*(4)\n1 + j*(2)\n2 + j*(1)\n];\nplot(h)",
        "h = [10\n5\n1\n];\nplot(h)",
        "h = 3+4j\n1+2j\n2+1j",
        "gain\n-\n5\n1",
    ],
)
def test_an_unread_first_row_is_never_dropped(cli, text):
    Path("t.csv").write_text(text)
    cli("solve", "t.csv", *FLAGS).refused("line ")


@pytest.mark.parametrize(
    "name",
    [
        *("path loss", "PL_dB", "PLdB", "atten", "Attenuation", "insertion loss", "IL (dB)"),
        *(
            "pathLoss",
            "PATHLOSS",
            "FSPL",
            "losses",
            "snr_loss",
            "loss with antenna gain",
            "pl1",
            "# path loss in dB",
        ),
    ],
)
def test_a_loss_needs_the_users_word(cli, name):
    np.testing.assert_allclose(gains(f"{name}\n10\n20", db=True, loss=True), [0.1, 0.01])
    np.testing.assert_allclose(gains("", db=True, loss=False), [10, 100])
    for flags in ([], ["--db"], ["--linear"], ["--column=1"]):
        cli("solve", "t.csv", *FLAGS, *flags).refused("--loss")


def test_a_loss_is_known_wherever_it_is_named(cli):
    np.savez("t.npz", PL_dB=[10, 20])
    np.save("pathloss.npy", [10, 20])
    Path("row.csv").write_text("tone,0,1,2\nloss,10,20,40")
    Path("caption.csv").write_text("# Path loss\n10 20 40")
    for name in ("t.npz", "pathloss.npy", "row.csv", "caption.csv"):
        cli("solve", name, *FLAGS).refused("--loss")
    np.testing.assert_allclose(gains("", "t.npz", loss=True), [0.1, 0.01])
    np.testing.assert_allclose(gains("", "pathloss.npy", loss=True), [0.1, 0.05])
    np.testing.assert_allclose(gains("2\n4", loss=True, amplitude=True), [1 / 4, 1 / 16])


def test_losses_that_come_from_flags(cli):
    np.savez("t.npz", PL_dB=[10, 20])
    Path("t.csv").write_text("2\n4")
    Path("p.json").write_text('{"gains": [1, 1]}')
    cli("solve", "p.json", *FLAGS, "--loss").refused("does not apply")
    cli("solve", "p.json", *FLAGS, "--gains=t.npz").refused("--loss")
    (found,) = cli("solve", "p.json", *FLAGS, "--gains=t.npz", "--loss", "--json").objects
    assert found["power"] == [1, 0]
    cli("solve", "t.csv", "--cross-gains=t.npz", "--interference-limits=1").refused("a loss")


@pytest.mark.parametrize(("text", "words"), [("loss\n0\n2", "above 0"), ("1+2j\n3j", "complex")])
def test_what_cannot_be_a_loss_is_refused(cli, text, words):
    Path("t.csv").write_text(text)
    cli("solve", "t.csv", *FLAGS, "--loss").refused(words)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{name}\n10\n5"
            for name in [
                "lossless_gain",
                "gain_with_path_loss",
                "attention",
                "sample_h",
                "H_noLoss",
            ]
        ),
        "# path loss exponent 3.5\n10\n5",
        "gain,packet_loss\n10,0.1\n5,0.2",
        "# path loss\ngain\n10\n5",
        "i1 10\ni2 5",
        "i,j,gain\n1,1,10\n1,2,5",
        "Run 3 (2 tones)\n10\n5",
        *(f"tone,gain\n{units}\n0,10\n1,5" for units in ["-,-", ",-", "--,--", "[-],[-]", "–,–"]),
        "name gain\n- -\na 10\nb 5",
        "name;gain;note\n-;-;-\na;10;x\nb;5;y",
    ],
)
def test_plain_gains_still_load(text):
    assert gains(text).tolist() == [10, 5]


@pytest.mark.parametrize("gap", ["\t", "\t\t", "    "])
@pytest.mark.parametrize("blank", ["", "\n"])
@pytest.mark.parametrize("column", [None, "SNR", "2"])
@pytest.mark.parametrize("count", [3, 9000])
def test_a_modems_table_under_its_status_lines(gap, blank, column, count):
    rows = "".join(f"   {tone}{gap}{tone % 7}.5000\n" for tone in range(count))
    found = gains(f"{STATUS}{blank}Tone number      SNR\n{rows}", variable=column)
    np.testing.assert_array_equal(found, np.arange(count) % 7 + 0.5)


@pytest.mark.parametrize("name", ["h.pt", "h.pth", "h.pkl", "h"])
def test_a_pytorch_file_is_told_how_to_become_npy(cli, name):
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("h/data.pkl", pickle.dumps(None))
    cli("solve", name, *FLAGS).refused("numpy.save")
    Path(name).write_bytes(pickle.dumps(0x1950A86A20F9469CFC6C, protocol=2))
    cli("solve", name, *FLAGS).refused("numpy.save")
