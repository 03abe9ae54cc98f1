"""The type of each command's result. At run time each is a plain dict, as --json prints it.

A key's name carries its unit. A share runs from 0 to 1. None stands for what is not known.
"""

from typing import Any, NotRequired

from typing_extensions import TypedDict

Data = dict[str, Any]  # details whose keys depend on the input
Curve = list[float | None]  # a value for each of `snr_db`, or None where it is not resolved


class Shape(TypedDict):
    """What a predictor computes."""

    layers: str
    taps: int
    features: str
    links: int
    horizon: int
    sample_rate_hz: float
    input_limit: float
    tanh_output: bool
    gain_control: NotRequired[bool]
    bridges_gaps: NotRequired[bool]


class CountedShape(Shape):
    """A shape, with its number of weights."""

    parameters: int


class TrainedShape(CountedShape):
    """A trained predictor. `macs` are the multiply-accumulates of one step."""

    mode: str
    macs: int
    fingerprint: str


class SchemeScores(TypedDict):
    """One way of choosing a relay. Intervals are 95 %, and capacity is in bit/s/Hz.

    If `required_snr_db` is None, `reason` says why. Where a simulation saw too few outages for an
    interval, `rough_snr_db` is its best guess. `uncentred_correlation` is that of magnitudes about
    zero, followed by the ends of its interval. Relays are `ranked_by` the `truth`, the
    `forecast` or the `bound`. `below_bound` is the share of frames in which a link fell under its
    bound.
    """

    required_snr_db: float | None
    required_snr_interval_db: list[float] | None
    reason: str | None
    lowest_resolved_outage: float | None
    outage: Curve
    outage_low: Curve
    outage_high: Curve
    capacity: Curve
    capacity_low: Curve
    capacity_high: Curve
    ranked_by: NotRequired[str]
    below_bound: NotRequired[float]
    outage_seen: NotRequired[Curve]
    rough_snr_db: NotRequired[float | None]
    nmse_db: NotRequired[float]
    nmse_interval_db: NotRequired[list[float]]
    uncentred_correlation: NotRequired[list[float]]
    correlation: NotRequired[float]
    correlation_interval: NotRequired[list[float]]
    collisions: NotRequired[list[float]]
    terminations: NotRequired[list[float]]
    time_lost: NotRequired[list[float]]
    share: NotRequired[float]
    frames_in_time: NotRequired[float]


class Comparison(TypedDict):
    """Schemes on the same fading.

    `prs` selects by the predictor, `ors` and `ostc` by outdated estimates, `perfect` by the truth.
    """

    schemes: dict[str, SchemeScores]
    snr_db: list[float]
    scenario: Data
    source: Data
    frames: int
    replicates: int
    seed: int
    method: str
    accuracy_of: str


class FrameWork(TypedDict):
    """A frame's steps on a device, which keeps up from `least_share` of a core on."""

    name: str
    title: str
    clock_mhz: float
    number_format: str
    cycles: int
    label: str
    steps_per_frame: int
    least_share: float


class DeviceInTheLoop(FrameWork):
    """The same on a `share` of a core, and on other `shares`."""

    share: float
    frames_in_time: float
    shares: list[SchemeScores]


class SimulateResult(Comparison):
    """What `simulate` returns. `predictors` describes each one under its key in `schemes`."""

    predictor: Data | None
    predictors: dict[str, Data]
    warnings: list[str]
    device: NotRequired[DeviceInTheLoop]
    changes: NotRequired[Data]
    notes: list[str]
    page: str | None


class Formulas(TypedDict):
    """Each curve is a number for one SNR, and a list for several. Capacity is in bit/s/Hz."""

    outage: Any
    capacity: Any
    slope: Any
    diversity_order: int
    required_snr_db: float | None


class TheoryResult(Formulas):
    """What `theory` returns."""

    relaying: str
    relays: int
    rho: float
    rate: float
    target_outage: float
    snr_db: Any
    capacity_by_chebyshev: Any
    ostc: NotRequired[Formulas]
    per_hop: NotRequired[Formulas]
    page: str | None


class LearningCurve(TypedDict):
    """A network's error as it trained. Training's is the mean since the step before."""

    step: list[int]
    training_nmse_db: list[float | None]
    validation_nmse_db: list[float | None]


class TrainResult(TypedDict):
    """What `train` returns. `df` scores decode-and-forward selection on held-out data."""

    out: str
    predictor: TrainedShape
    trained_on: Data
    df: Comparison
    learning_curve: LearningCurve | None
    warnings: list[str]
    notes: list[str]


class Original(TypedDict):
    """A user's model, and how it is called. `difference` is a share of its largest forecast."""

    name: str
    engine: str
    difference: float
    window: int
    input: str
    output: str
    states: dict[str, str]
    input_layout: str
    output_layout: str
    output_step: int


class ImportResult(TrainResult):
    """What `import_model` returns. `form` is the one that was saved: `window` or `streaming`.

    In `df`, that form is `prs`, and beside it are `quantized` and the other form. `quantization_db`
    has what int8 adds to the `snr` that selection needs and to the `nmse`.
    """

    original: Original
    form: str
    form_macs: dict[str, int]
    quantization_db: dict[str, float | None]


class Export(TypedDict):
    """An export against the trained model. The errors are None if it could not be run here."""

    number_format: str
    file_bytes: int | None
    weight_bytes: int
    runtime: str | None
    max_error: float | None
    error_db: float | None
    reference_error_lsb: int | None


class ExportResult(TypedDict):
    """What `export` returns. `exports` is keyed by the path within `out`.

    `left_out` has each file whose format cannot express the model, with the reason. `warnings`
    names each file that was kept as the user's, such as an edited README.
    """

    out: str
    checked_steps: int
    exports: dict[str, Export]
    left_out: dict[str, str]
    warnings: list[str]


class Latency(TypedDict):
    """Percentiles of the time of a step, and how many steps missed the deadline."""

    median_us: float
    p99_us: float
    p999_us: float
    worst_us: float
    missed: int


class NativeLatency(Latency):
    """The C alone. `path` names the kernels that ran."""

    path: str


class ExportLatency(Latency):
    """An export, called from Python."""

    runtime: str
    native: NativeLatency | None


class BenchResult(TypedDict):
    """What `bench` returns."""

    steps: int
    paced: bool
    deadline_us: float
    processor: str
    exports: dict[str, ExportLatency]


class Memory(TypedDict):
    """What a predictor takes, and the furthest memory that its data reaches."""

    weight_bytes: int
    table_bytes: int
    state_bytes: int
    scratch_bytes: int
    code_bytes: int
    data_in: str
    code_fits_l1p: bool


class Estimate(TypedDict):
    """One way to run a step. A load is a share of one core. `label` says how cycles are known."""

    verdict: str
    number_format: str
    implementation: str
    clock_mhz: float
    cycles: int
    cycles_range: list[int]
    warm_cycles: int
    cold_cycles: int
    label: str
    basis: str
    microseconds: float
    load: float
    load_range: list[float]
    highest_rate_hz: float
    links_per_core: int
    links_in_budget: int
    layers: dict[str, dict[str, float]]
    memory: Memory
    energy: Data | None


class EstimateAndBounds(Estimate):
    """An estimate, beside the datasheet's peak and the floor that no code can pass."""

    peak_mflops_per_core: float
    share_of_core_peak: float
    share_of_chip_peak: float
    floor_cycles: int
    floor_set_by: str
    floor_load: float


class DeviceCost(EstimateAndBounds):
    """The estimate that was asked for, beside those for other clocks, code and nodes."""

    title: str
    like: str | None
    clocks: list[EstimateAndBounds]
    implementations: list[Estimate]
    protocols: dict[str, Data]
    sizing: Data
    l2_name: str
    figures: dict[str, Data]


class ComplexityResult(TypedDict):
    """What `complexity` returns. The counts of operations are for a step, by each method."""

    fits: bool
    devices: dict[str, DeviceCost]
    model: str | None
    predictor: CountedShape
    flops: dict[str, int | None]
    gates: dict[str, int | None]
    activations: dict[str, int | None]
    mflops: float
    onnx_file: str | None
    rate_hz: float
    protocol: str
    relays: int
    steps_per_frame: int
    budget: float
    cache: str
    labels: dict[str, str]
    warnings: list[str]
    page: str | None


class Load(TypedDict):
    """What a predictor's generated C takes of one device. `bytes` are of weights and state."""

    title: str
    clock_mhz: float
    cycles: int
    bytes: int
    load: float
    label: str
    verdict: str
    fits: bool


class Contender(TypedDict):
    """A predictor in the table. One that cannot ship is a yardstick, as it is told the channel."""

    name: str
    title: str
    layers: str
    taps: int
    can_ship: bool
    devices: list[Load]


class StressCase(TypedDict):
    """One radio, which the channel `options` describe. `db` scores the `model` and the baselines.

    A score without a 95 % interval is rough. `gain_db` is over the best forecast that needs no
    predictor, for each one that could ship.
    """

    kind: str
    name: str
    options: str
    db: dict[str, float | None]
    interval_db: dict[str, list[float] | None]
    gain_db: dict[str, float]


class Stress(TypedDict):
    """An export on other radios than the first case's, which it was made for.

    The `metric` is `required_snr_db` or, on a recording, `nmse_db`. The loads of the `candidates`
    are on the `devices`, for one `node`, which forecasts so many `links`. The design `is_ideal` if
    nothing but noise impairs its estimates.
    """

    export: str
    metric: str
    wiener_length: int
    candidates: dict[str, Contender]
    cases: list[StressCase]
    relays: int
    is_ideal: bool
    horizon_ms: float
    devices: list[str]
    node: str
    links: int
    rate_hz: float
    budget: float


class Shipping(TypedDict):
    """What to ship. The `choice` is `model`, `online`, `robust` or `ar`, with its export at `path`.

    `candidate` is its key in the table, and it `misses` the budget on the devices named there. If
    the choice is None, the `reason` is `no gain` or `over budget`. If a baseline is chosen, or is
    better but fits no device, `instead` has its entry in the table and the `command` that makes it.
    """

    choice: str | None
    candidate: str | None
    path: str | None
    misses: list[str]
    reason: str | None
    instead: Data | None


class RunResult(TrainResult):
    """What `run` returns. `shipped` is the model's best export, which `stress` and `af` score."""

    page: str
    ship: Shipping
    shipped: str
    stress: Stress
    left_out: dict[str, str]
    exports: dict[str, Export]
    bench: BenchResult
    complexity: ComplexityResult
    af: Comparison | None
    adaptation: Data | None
    trace: dict[str, list[float]]
    command: str
    versions: dict[str, str]


class Fading(TypedDict):
    """What a recording's fading is like."""

    noise_floor_db: float | None
    rician_k: float | None
    doppler_per_sample: float | None
    doppler_spread_hz: float | None
    doppler_shift_hz: float | None
    coherence_samples: float | None
    coherence_time_s: float | None
    spectrum: Data | None


class InspectResult(Fading):
    """What `inspect` returns. `summary` gives the grounds of the `verdict`."""

    verdict: str
    summary: str
    warnings: list[str]
    notes: list[str]
    file: str
    samples: int
    sequences: int
    links: int
    link_names: list[str]
    is_complex: bool
    sample_rate_hz: float | None
    mean_power: float
    link_powers: list[float]
    phase_coherence: float | None
    has_coherent_phase: bool
    features: str
    horizon: int
    baselines: list[Data]
    gain_over_constant_db: float | None
    gain_over_simple_db: float | None
    trace: Data
    out: str | None


class FirstDifference(TypedDict):
    """Where a board first differs from the host, counted from 0, and both outputs there."""

    step: int
    stream: int
    board: list[int]
    host: list[int]


class BoardCheck(TypedDict):
    """How many of a board's int16 outputs differ from the host's, and by how many counts."""

    compared: int
    different: int
    largest: int
    first: FirstDifference | None


class PredictResult(TypedDict):
    """What `predict` returns. `nmse_db` has the `model` beside two baselines.

    `lost` counts the estimates that the model stepped without. With `is_int16` nothing is scored,
    and `board` is the check of the outputs in the log, if it has any. With `is_bound` the file
    holds bounds, and `nmse_db` still scores the forecasts.
    """

    model: str
    runtime: str
    file: str
    out: str | None
    is_int16: bool
    is_bound: bool
    board: BoardCheck | None
    samples: int
    sequence_starts: list[int]
    lost: int
    links: int
    link_names: list[str]
    horizon: int
    features: str
    sample_rate_hz: float | None
    model_sample_rate_hz: float
    nmse_db: dict[str, float] | None
    notes: list[str]
    warnings: list[str]


class SearchRow(TypedDict):
    """A predictor that the search tried. `loss_db` is against the best, in validation."""

    layers: str
    taps: int
    number_format: str
    steps: int | None
    finalist: bool
    validation_db: float
    loss_db: float
    cycles: int
    label: str
    load: float
    bytes: int
    fits: bool
    passes: bool


class TestedSearchRow(SearchRow):
    """A candidate whose `export` was also scored on test data."""

    export: str
    test_db: float | None


class SearchResult(TypedDict):
    """What `search` returns. If nothing is `chosen`, `nearest` is what came closest."""

    chosen: TestedSearchRow | None
    nearest: TestedSearchRow | None
    best: TestedSearchRow
    stress: Stress | None
    ship: Shipping | None
    candidates: list[SearchRow]
    out: str
    page: str
    device: Data
    max_loss_db: float
    budget: float
    metric: str
    trained_on: Data
    outdated_test_db: float | None
    default_cycles: int
    warnings: list[str]
    notes: list[str]


class Experiment(TypedDict):
    """The paper's claims on one subject, each with our values and a verdict."""

    title: str
    claims: list[Data]
    tables: list[Data]
    charts: list[Data]


class PaperResult(TypedDict):
    """What `paper` returns. `verdicts` counts the claims of each verdict."""

    page: str
    quick: bool
    effort: Data
    verdicts: dict[str, int]
    experiments: dict[str, Experiment]
