"""Failure probabilities by sampling, with their confidence intervals."""

from .estimates import SampledResult, SamplingWarning
from .experiment import Settings, check_options, experiment_on
from .multistart import design_points
from .samplers import automatic, failure_probability, processes_in
