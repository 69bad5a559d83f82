"""What the commands need to know of the kinds with interfering links."""

from gwfbench._core.batch import Batch
from gwfbench._core.trials import Trials
from gwfbench._kinds._channels.kind import ChannelKind

_GENERAL_GENERATORS = {"rayleigh", "rician", "ties", "one-channel", "small-units", "large-units"}


class LinkKind(ChannelKind):
    channel_fields = ("gains",)
    trials = Trials

    def takes_generator(self, name: str) -> bool:
        """The others describe how neighbouring tones or epochs are related."""
        return name in _GENERAL_GENERATORS

    def amplified(self, batch: Batch, decibels: float) -> Batch:
        snr = 10 ** (decibels / 10)
        names = ["gains", "self_gains"] if "self_gains" in batch.features else ["gains"]
        return batch._with(**{name: getattr(batch, name) * snr for name in names})
