"""Running work on other threads, processes and machines."""

from .pool import WorkerPool, Workers, check_workers, forked_cores, worker_pool
