"""A model at many points, on this machine or on a cluster. Every study runs on this."""

from epiroutes._evaluation.chance import takes_chance
from epiroutes._evaluation.evaluator import Evaluator
from epiroutes._evaluation.fingerprint import digest, fingerprint
from epiroutes._evaluation.resources import Resources, cores_for, draw_seed, takes_resources
from epiroutes._evaluation.scheduling import keeping_workers, warm_workers
from epiroutes._evaluation.study import Notes, Study

__all__ = [
    "Evaluator",
    "Notes",
    "Resources",
    "Study",
    "cores_for",
    "digest",
    "draw_seed",
    "fingerprint",
    "keeping_workers",
    "takes_chance",
    "takes_resources",
    "warm_workers",
]
