"""Running work on other threads, processes and machines."""

from .pool import Team, Workers, check_workers, forked_cores, team_of
