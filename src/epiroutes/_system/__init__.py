"""A model as plain arrays. Every rule of the file is applied here, once, for all the engines."""

from epiroutes._system.build import build_system
from epiroutes._system.courses import Courses
from epiroutes._system.degrees import DegreeTable
from epiroutes._system.partners import Block, Links, Partners
from epiroutes._system.routes import MassAction, Network, Route, Vector
from epiroutes._system.sources import RealNetworks, Sources
from epiroutes._system.system import System
from epiroutes._system.timeline import Campaign, Knob, Term

__all__ = [
    "Block",
    "Campaign",
    "Courses",
    "DegreeTable",
    "Knob",
    "Links",
    "MassAction",
    "Network",
    "Partners",
    "RealNetworks",
    "Route",
    "Sources",
    "System",
    "Term",
    "Vector",
    "build_system",
]
