"""The option groups of the commands that train."""

from pathlib import Path
from typing import Annotated

from typer import Option

from prs_edge.cli.common import Seed

Word = str | None
OutFolder = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write to.")]
Prefix = Annotated[str, Option(help="Starts every name in the C, so two models can link together.")]


def channel_options(
    csi: Annotated[
        Path | None, Option(metavar="FILE", help="Learn from a recording, not simulated fading.")
    ] = None,
    doppler: Annotated[Word, Option(metavar="HZ", help="Default 100. Or a range: 10:120.")] = None,
    sample_rate: Annotated[
        float | None, Option(metavar="HZ", help="Default 1000, or what the recording says.")
    ] = None,
    horizon: Annotated[int, Option(help="Samples ahead to forecast.")] = 3,
    pilot_snr: Annotated[
        Word, Option(metavar="DB", help="Default 30; inf for no noise. Or a range: 20:40.")
    ] = None,
    rician_k: Annotated[
        float | None, Option(help="Line of sight over scatter, linear. Default 0: Rayleigh.")
    ] = None,
    features: Annotated[Word, Option(help="auto (default), complex or magnitude.")] = None,
    relays: Annotated[int, Option(help="K, the relays to select among.")] = 8,
    steps: Annotated[int, Option(help="Steps of a network's training.")] = 4000,
    seed: Seed = 0,
) -> None:
    """What a predictor learns from."""


def shape_options(
    layers: Annotated[
        Word,
        Option(
            help="A stack of lstm:N, gru:N and rnn:N, or one of wiener, ar and bank:N. "
            "Default lstm:25,lstm:25, and bank:64 for a range."
        ),
    ] = None,
    taps: Annotated[
        int | None, Option(help="Earlier samples beside the newest. Default 4, and 63 for filters.")
    ] = None,
    mode: Annotated[
        Word, Option(help="distributed (default: a model a link) or centralized (one for all K).")
    ] = None,
    preset: Annotated[
        Word, Option(help="paper: its 40-25-25-8 network on clean magnitudes.")
    ] = None,
) -> None:
    """What a predictor is."""
