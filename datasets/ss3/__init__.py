"""Stock Synthesis runs, read from their Report.sso."""

from .reader import read_ss3
from .run import Benchmark, Reported, SS3Index, SS3Run

__all__ = ["Benchmark", "Reported", "SS3Index", "SS3Run", "read_ss3"]
