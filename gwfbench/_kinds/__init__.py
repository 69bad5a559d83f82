"""A folder for each kind. A line here lists it, and makes its class public."""

# isort: off
from gwfbench._kinds.max_rate import MaxRate as MaxRate
from gwfbench._kinds.min_power import MinPower as MinPower
from gwfbench._kinds.harvest import Harvest as Harvest
from gwfbench._kinds.completion import Completion as Completion
from gwfbench._kinds.priced import Priced as Priced
from gwfbench._kinds.multiuser import MultiUser as MultiUser
from gwfbench._kinds.sum_rate import SumRate as SumRate
from gwfbench._kinds.multi_limit import MultiLimit as MultiLimit
from gwfbench._kinds.bit_loading import BitLoading as BitLoading
from gwfbench._kinds.sinr_sum_rate import SinrSumRate as SinrSumRate
from gwfbench._kinds.sinr_max_min import SinrMaxMin as SinrMaxMin
from gwfbench._kinds.sinr_min_power import SinrMinPower as SinrMinPower
