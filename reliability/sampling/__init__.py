"""Failure probabilities by sampling, with their confidence intervals."""

from .estimates import SamplingWarning
from .experiment import Settings, check_options, experiment_on
from .samplers import automatic, processes_in
