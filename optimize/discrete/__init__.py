"""The search among the values of discrete variables, such as catalogue sections."""

from .search import with_discrete_variables
