"""What the user says about a file."""

from dataclasses import dataclass, field

from gwfbench._core.kind import Kind


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Each entry is a flag of `gwfbench solve`."""

    kind: str | Kind | None = None
    fields: dict[str, str] = field(default_factory=dict)
    axes: str | None = None
    cross_axes: str | None = None
    variable: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    header: bool | None = None
    lines: str | None = None
    db: bool = False
    linear: bool = False
    amplitude: bool = False
    loss: bool | None = None
    noise: str | None = None
    snr_gap_db: float = 0.0
    clip_negative: bool = False
    drop_channels: str | None = None
    limit: int | None = None
