"""A model as plain arrays. Every rule of the file is applied here, once, for all the engines."""

from epiroutes._system.build import build_system
from epiroutes._system.campaigns import Campaign
from epiroutes._system.choice import Chosen, Seeding
from epiroutes._system.courses import Courses, Paths
from epiroutes._system.degrees import DegreeTable
from epiroutes._system.drift import Drift
from epiroutes._system.partners import Block, Links, Partners
from epiroutes._system.real import Contacts, RealNetworks
from epiroutes._system.routes import (
    Encounters,
    Households,
    Imports,
    MassAction,
    Network,
    Route,
    Vector,
)
from epiroutes._system.sources import Sources
from epiroutes._system.system import System
from epiroutes._system.timeline import Knob, Period, Term
from epiroutes._system.tracing import Tracing

__all__ = [
    "Block",
    "Campaign",
    "Chosen",
    "Contacts",
    "Courses",
    "DegreeTable",
    "Drift",
    "Encounters",
    "Households",
    "Imports",
    "Knob",
    "Links",
    "MassAction",
    "Network",
    "Partners",
    "Paths",
    "Period",
    "RealNetworks",
    "Route",
    "Seeding",
    "Sources",
    "System",
    "Term",
    "Tracing",
    "Vector",
    "build_system",
]
