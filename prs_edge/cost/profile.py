"""What a device profile holds. docs/devices.md describes each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from prs_edge.errors import check_choice

Label = Literal["datasheet", "published", "counted", "modelled", "calibrated"]
Implementation = Literal["plain", "library", "generated", "intrinsics", "assembly"]
NumberFormat = Annotated[str, Field(pattern="^(float|quant)$")]
Amount = Annotated[float, Field(ge=0, le=1e12, strict=True)]
Count = Annotated[int, Field(ge=1, le=4096, strict=True)]
Term = Amount | str  # a number, or the name of an assumption
_DIVISORS = (
    "cores", "peak_flop_per_cycle", "float_macs_per_cycle", "quant_macs_per_cycle",
    "load_bytes_per_cycle", "l1d_line_bytes", "l1p_line_bytes",
)  # fmt: skip


class ProfileTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Figure(ProfileTable):
    """A number and where it comes from. With a range it is an assumption."""

    value: Amount
    low: Amount
    high: Amount
    source: str = "your profile"
    label: Label = "datasheet"

    @model_validator(mode="before")
    @classmethod
    def _fill(cls, given: Any) -> Any:
        fields = given if isinstance(given, dict) else {"value": given}
        ends = {"low": fields.get("value", 0), "high": fields.get("value", 0)}
        return ends | ({"label": "modelled"} if fields.keys() & ends else {}) | fields

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.low <= self.value <= self.high:
            raise ValueError("value must lie from low to high")
        return self


class Kernel(ProfileTable):
    """Cycles of one operation: call + value × outputs + mac × outputs × columns + column × columns.

    Outputs and columns round up to their multiples. Up to `loose_limit` outputs past the last whole
    `panel` pay the loose terms instead, and `loose_tail` for columns past the last `loose_columns`.
    More outputs than that are a partial panel.
    """

    call: Term = 0.0
    value: Term = 0.0
    mac: Term = 0.0
    column: Term = 0.0
    result: Term = 0.0
    any_panel: Term = 0.0
    each_panel: Term = 0.0
    partial_panel: Term = 0.0
    partial_value: Term = 0.0
    loose_value: Term = 0.0
    loose_mac: Term = 0.0
    loose_tail: Term = 0.0
    value_multiple: Count = 1
    column_multiple: Count = 1
    panel: Count = 1
    loose_limit: Annotated[int, Field(ge=0, strict=True)] = 0
    loose_columns: Count = 1
    loose_multiple: Count = 1
    loose_column_multiple: Count = 1
    bytes: Amount = 0.0  # of code, beyond the `kernel_bytes` of any kernel
    source: str = "your profile"


TERMS = tuple(name for name, field in Kernel.model_fields.items() if field.annotation == Term)


class Timing(ProfileTable):
    """One implementation in one number format. Its code grows with each kernel and each call.

    It has a Kernel for each cost class. Users' profiles must stay valid, so a new class is
    `Kernel | None = None` here, and without it an operation costs what its `parts` do.
    """

    dense: Kernel
    tanh: Kernel
    sigmoid: Kernel
    softmax: Kernel
    mul: Kernel
    add: Kernel
    move: Kernel = Kernel()
    fill: Kernel = Kernel()
    guard: Kernel = Kernel()
    relu: Kernel | None = None
    leaky_relu: Kernel | None = None
    online: Kernel | None = None
    findings: Kernel | None = None
    step: Amount = 0.0  # cycles of the step function itself
    weight_bytes: Count
    table_bytes: Amount = 0.0
    code_bytes: Term = 0.0
    kernel_bytes: Amount = 0.0
    call_bytes: Amount = 0.0


class Code(ProfileTable):
    """One implementation. `times` names the assumption that multiplies its cycles.

    `online_times` stands in for it where `online`, with no network, runs other instructions.
    """

    basis: str
    times: str = ""
    online_times: str = ""
    error: Annotated[float, Field(ge=0, lt=1)] = 0.1
    float_: Timing | None = Field(None, alias="float")
    quant: Timing | None = None

    @property
    def timings(self) -> dict[str, Timing]:
        """By number format, for those that it has."""
        both = {"quant": self.quant, "float": self.float_}
        return {number_format: timing for number_format, timing in both.items() if timing}


class Calibration(ProfileTable):
    """Cycles that a self-test printed on a board, and their ratio to the model's."""

    implementation: Implementation
    cycles: Annotated[float, Field(gt=0, le=1e12)]
    ratio: Annotated[float, Field(gt=0, le=1e12)]
    predictor: str


class Device(ProfileTable):
    """A chip. Rates and caches are those of one core."""

    name: Annotated[str, Field(pattern=r"^[\w.+-]{1,40}$")]
    title: str
    like: str = ""
    clocks_mhz: Annotated[list[Annotated[Amount, Field(ge=1e-3)]], Field(min_length=1)]
    clocks_source: str = "your profile"
    cores: Figure
    peak_flop_per_cycle: Figure
    float_macs_per_cycle: Figure
    quant_macs_per_cycle: Figure
    load_bytes_per_cycle: Figure
    l1d_bytes: Figure
    l1d_ways: Figure
    l1d_line_bytes: Figure
    l1d_miss_cycles: Figure
    l1p_bytes: Figure
    l1p_line_bytes: Figure
    l1p_miss_cycles: Figure
    l2_name: str = "L2"
    l2_bytes: Figure
    shared_bytes: Figure | None = None
    ram_bytes: Figure | None = None
    external_miss_cycles: Figure | None = None
    busy_nj_per_cycle: Figure | None = None
    idle_nj_per_cycle: Figure | None = None
    assume: dict[str, Figure] = {}
    code: dict[Implementation, Code]
    calibrations: dict[NumberFormat, Calibration] = {}

    @property
    def clock_mhz(self) -> float:
        """The fastest clock, which is the default."""
        return max(self.clocks_mhz)

    def code_of(self, implementation: str) -> Code:
        """One way to run a step, under the name that a user gave."""
        check_choice(f"--implementation on {self.name}", implementation, self.code)
        return next(code for way, code in self.code.items() if way == implementation)

    @property
    def figures(self) -> dict[str, Figure]:
        return {name: field for name, field in self if isinstance(field, Figure)} | self.assume

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in _DIVISORS:
            if getattr(self, name).low < 1e-6:
                raise ValueError(f"{name} must be above 0")
        busy, idle = self.busy_nj_per_cycle, self.idle_nj_per_cycle
        if busy and idle and idle.value > busy.low:
            raise ValueError("idle_nj_per_cycle must be under busy_nj_per_cycle")
        if "generated" not in self.code:
            raise ValueError("code.generated is missing")
        for number_format in {"quant", "float"} - self.code["generated"].timings.keys():
            raise ValueError(f"code.generated.{number_format} is missing")
        for key, name in self._references():
            if name not in self.figures:
                raise ValueError(f"{key} names {name!r}, which is not in [assume]")
        return self

    def _references(self) -> list[tuple[str, str]]:
        """Each key that names an assumption, with that name."""
        found = []
        for way, code in self.code.items():
            terms: dict[str, Term] = {"times": code.times or 0}
            terms["online_times"] = code.online_times or 0
            for number_format, timing in code.timings.items():
                terms[f"{number_format}.code_bytes"] = timing.code_bytes
                terms |= {
                    f"{number_format}.{op}.{term}": getattr(kernel, term)
                    for op, kernel in timing
                    if isinstance(kernel, Kernel)
                    for term in TERMS
                }
            found += [(f"code.{way}.{k}", v) for k, v in terms.items() if isinstance(v, str)]
        return found
