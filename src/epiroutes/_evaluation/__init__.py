"""A model at many points, on this machine or on a cluster. Every study but a fit runs on this."""

from epiroutes._evaluation.evaluator import Evaluator
from epiroutes._evaluation.fingerprint import digest, fingerprint
from epiroutes._evaluation.study import Notes, Study

__all__ = ["Evaluator", "Notes", "Study", "digest", "fingerprint"]
