"""One declaration gives an option its flag, its keyword, its spellings and its checks."""

import inspect
import math
import shlex

import numpy as np
import pytest

import prs_edge
from prs_edge import Channel, InputError
from prs_edge.options.channel import FIELDS, channel_fields
from prs_edge.options.commands import COMMANDS, command_line
from prs_edge.options.declare import checked, declared, flag
from prs_edge.training.plan import make_plan


def parsed(command, **options):
    return checked(COMMANDS[command].options, options)


@pytest.mark.parametrize(
    ("name", "spelling", "value"),
    [
        ("sample_rate", "1kHz", 1000),
        ("sample_rate", "0.5 MHz", 5e5),
        ("sample_rate", np.float32(250), 250),
        ("doppler", "0.01:0.12kHz", (10, 120)),
        ("doppler", "10Hz:0.2khz", (10, 200)),
        ("frequency_offset", [50, 50], (50, 50)),
        ("pilot_snr", "20dB", 20),
        ("pilot_snr", "Inf", math.inf),
        ("carrier", "900MHz", 0.9),
        ("speed", "10m/s", 36),
        ("clock", "1.25GHz", 1250),
        ("window", "0.002ms", 2),
        ("frames", "2e4", 20_000),
        ("frames", "20k", 20_000),
        ("frames", "20,000", 20_000),
        ("frames", 2e4, 20_000),
        ("seed", str(2**63 - 1), 2**63 - 1),
        ("share", "5%", 0.05),
        ("outage", "0.1%", 1e-3),
        ("relaying", "AF", "af"),
        ("snr", "-5:5:5", (-5, 0, 5)),
        ("snr", "10:0:-5", (10, 5, 0)),
        ("snr", "0:0.3:0.1", (0, 0.1, 0.2, 0.3)),
        ("snr", np.arange(2), (0, 1)),
        ("snr", [20], (20,)),
        ("snr", "20", 20),
    ],
)
def test_spellings(name, spelling, value, capsys):
    once = parsed("simulate", **{name: spelling})
    assert once[name] == value
    assert parsed("simulate", **once) == once
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("sample_rate", "1dB"),
        ("sample_rate", "nan"),
        ("sample_rate", True),
        ("sample_rate", [1000]),
        ("doppler", "1:2:3"),
        ("frames", "2500.5"),
        ("frames", "inf"),
        ("frames", "20,00"),
        ("share", "5"),
        ("relaying", 1),
        ("snr", "0:40:0"),
        ("snr", "0:1e300:1e-300"),
        ("snr", []),
        ("snr", "0,200"),
        ("out", 3),
    ],
)
def test_a_bad_value_is_refused_under_its_flag(name, wrong):
    with pytest.raises(InputError, match=flag(name)):
        parsed("simulate", **{name: wrong})


def test_matlabs_order_gets_a_note(cli):
    outcome = cli("theory", "--snr", "0:2:40", "--json")
    assert (outcome.json["snr_db"], "0:40:2" in outcome.err) == (0, True)
    outcome = cli("theory", "--snr", "10:2:40")
    assert (outcome.status, "10:40:2" in outcome.err) == (2, True)


def test_an_option_given_twice_is_not_dropped_in_silence(cli):
    outcome = cli("theory", "--snr", 10, "--relays", 2, "--relays", 4, "--json")
    assert outcome.json["relays"] == 4
    assert "--relays takes one value. Using 4, and not 2" in outcome.err
    twice = ["--assume", "l1d_miss_cycles=8", "--assume", "l1d_miss_cycles=9"]
    assert "twice" in cli("complexity", "--layers", "ar", *twice).err


def test_old_names_mean_what_they_did():
    assert parsed("simulate", rate=2, protocol="centralized") == parsed(
        "simulate", target_rate=2, selection="centralized"
    )
    assert parsed("complexity", rate=500, protocol="af") == parsed(
        "complexity", frame_rate=500, node="af"
    )
    with pytest.raises(InputError, match="give only one"):
        prs_edge.theory(rate=1, target_rate=2)


def test_a_misspelt_keyword_names_the_nearest(tmp_path):
    with pytest.raises(TypeError, match="no option 'dopler': did you mean 'doppler'"):
        prs_edge.train(tmp_path, dopler=50)
    with pytest.raises(TypeError, match="needs max_loss"):
        prs_edge.search(tmp_path, device="c6748")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_option_is_in_the_signature_the_docstring_and_the_help(cli, name):
    function = getattr(prs_edge, COMMANDS[name].function or name)
    parameters, shown = inspect.signature(function).parameters, cli(name, "-h").out
    assert all(p.kind is not p.VAR_KEYWORD for p in parameters.values())
    for key, entry in declared(COMMANDS[name].options).items():
        assert key in parameters
        assert f"    {key}: " in function.__doc__
        assert entry.option.python_only or flag(key) in shown


def test_none_is_the_default():
    everything = dict.fromkeys(inspect.signature(prs_edge.theory).parameters) | {"snr": 10}
    assert prs_edge.theory(**everything) == prs_edge.theory(snr=10)


def test_version(cli):
    assert cli("--version").out == f"prs-edge {prs_edge.__version__}\n"


def test_every_field_of_a_channel_is_an_option_with_the_same_default():
    assert {field: option.default for field, (_, option) in FIELDS.items()} == vars(Channel())


def test_a_channel_stands_for_its_options():
    channel = Channel(doppler_hz=40, pilot_snr_db=20, phase_error_deg=5)
    assert make_plan(channel=channel).source.channel == channel
    assert make_plan(doppler=40, pilot_snr=20, phase_error=5).source.channel == channel
    assert make_plan(channel=channel, doppler=60).source.channel == Channel(60, 1000, 20, 0, 5)
    line = command_line("run", parsed("run", channel=channel) | {"out": "my run"})
    assert shlex.split(line)[2:] == [
        *["--doppler", "40", "--pilot-snr", "20", "--phase-error", "5", "--out", "my run"]
    ]
    with pytest.raises(InputError, match="channel is for simulated fading"):
        make_plan(channel=channel, csi=np.ones((1000, 2)))
    with pytest.raises(InputError, match=r"must be a prs_edge\.Channel"):
        make_plan(channel="jakes")


def test_speed_and_carrier_give_the_doppler():
    fields = channel_fields(parsed("train", speed="54:108", carrier=2))
    assert fields["doppler_hz"] == pytest.approx((100.07, 200.14), abs=0.01)
    for incomplete in ({"speed": 50}, {"carrier": 2}, {"speed": 50, "carrier": 2, "doppler": 9}):
        with pytest.raises(InputError, match="both --speed and --carrier"):
            make_plan(**incomplete)
