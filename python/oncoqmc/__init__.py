"""Forecasts of brain tumour growth with quasi-Monte Carlo error bars. Not a medical device.

    results = oncoqmc.run("study.prm", set={"Sampling/Points": 64})
    model = oncoqmc.Model("study.prm")

Each study does what the program's command of that name does, and returns summary.json as a dict
that also has its maps and samples. A dict of settings, or nothing, may stand for its file. They share these options:

    set        parameters to override, as {"Section/Key": value}; a value may be an image, a table or a date
    output     the folder for the results; without it no file is written
    overwrite  replaces the results in that folder
    resume     continues or extends them
    quiet      prints only warnings
    comm       the mpi4py communicator whose ranks work together; by default, all ranks
"""

from ._loading import kept_signal_handlers

with kept_signal_handlers():
    from ._core import Failure, InputError
    from ._core import version as __version__

from ._images import export, read_image, register, tissues
from ._model import Model
from ._results import Results
from ._studies import budget, calibrate, check, cohort, compare, kl, optimize, run, select, sensitivity, solve, target

__all__ = ["Failure", "InputError", "Model", "Results", "__version__", "budget", "calibrate", "check", "cohort", "compare", "export",
           "kl", "optimize", "read_image", "register", "run", "select", "sensitivity", "solve", "target", "tissues"]
