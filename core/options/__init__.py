"""The jobs, and what each can be asked to do: one module for each job's options."""

from .check import CheckOptions
from .clean import CleanOptions
from .common import FitOptions, WritingOptions
from .convert import BEST, ConvertOptions
from .declaration import Options
from .fix import FixOptions
from .jobs import JOBS, Job
from .refit import RefitOptions
from .slerp import SlerpOptions

__all__ = [
    "BEST",
    "JOBS",
    "CheckOptions",
    "CleanOptions",
    "ConvertOptions",
    "FitOptions",
    "FixOptions",
    "Job",
    "Options",
    "RefitOptions",
    "SlerpOptions",
    "WritingOptions",
]
