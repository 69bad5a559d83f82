"""Each solver's instance. A case is "KIND SOLVER" or "KIND FEATURES SOLVER"."""

from dataclasses import replace
from functools import partial

from .common import subject

_SIZES = {"max_rate": 512, "min_power": 128, "priced": 512, "harvest": 48, "completion": 48}
_SIZES |= {"bit_loading": 256, "sinr_sum_rate": 6}
_SOLVERS = {
    "max_rate": "exact gwf gwf-fibonacci cwf bisection clarabel clarabel-dpp pd-ipm",
    "max_rate weights,peaks": "exact gwfpp",
    "max_rate groups": "exact gwfgbp",
    "max_rate mimo": "exact clarabel",
    "min_power": "exact p-gwf p-cwf clarabel",
    "min_power weights,peaks": "exact p-wfpp",
    "min_power groups": "p-wfgpp p-wfgbp",
    "harvest": "exact rgwf clarabel",
    "harvest mimo": "rgwfm",
    "harvest mimo,grid": "rgwfmh",
    "harvest grid_peaks": "exact hpa1 hpaf",
    "completion": "exact rgwfn clarabel",
    "completion mimo": "rgwfmn",
    "completion continuous": "exact",
    "completion prepaid": "exact rgwfmt",
    "priced": "exact rodriguez-mathar clarabel",
    "multiuser": "exact yu-cioffi clarabel",
    "sum_rate": "exact",
    "sum_rate mimo,budgets": "exact iwf",
    "sum_rate mimo,bc": "exact sum-power-iwf",
    "multi_limit": "exact",
    "multi_limit mimo,antennas,interference": "exact clarabel",
    "bit_loading": "exact hughes-hartogs levin-campello highs",
    "bit_loading total_bits": "exact chow",
    "sinr_sum_rate": "exact wmmse fp mmp clarabel",
    "sinr_sum_rate weights,budget": "exact wmmse",
    "sinr_max_min": "exact clarabel",
    "sinr_min_power": "exact foschini-miljanic clarabel",
}
CASES = [
    f"{problem} {solver}" for problem, solvers in _SOLVERS.items() for solver in solvers.split()
]
KINDS = [problem for problem in _SOLVERS if " " not in problem]


def problem_and_solver(case, **settings):
    kind, *features, solver = case.split()
    size = 8 if "mimo" in case else _SIZES.get(kind, 32)
    settings = {"size": size, "snr_db": 0, "users": 4, "bits_per_tone": 2, **settings}
    if solver not in subject("gwfbench._solvers", "registered")():
        raise NotImplementedError(f"this commit has no solver {solver}")
    try:
        generate = subject("gwfbench.generators", "generate")
        problem = generate(kind=kind, features=",".join(features), **settings)
        subject("gwfbench._solvers", "resolve")(solver)
    except (subject("gwfbench", "InvalidProblem"), subject("gwfbench", "Unsupported")) as error:
        raise NotImplementedError(str(error)) from error
    return (replace(problem, group_min=None) if solver == "p-wfgpp" else problem), solver


def solving(case, **settings):
    return partial(subject("gwfbench", "solve"), *problem_and_solver(case, **settings))
