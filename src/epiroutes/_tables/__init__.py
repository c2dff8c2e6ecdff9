"""Users' files: one tolerant table reader, with cases, surveys and networks on top of it.

Every model load imports this package, so pandas, NetworkX and openpyxl are imported where used.
"""

from epiroutes._tables.cases.reader import Cases, read_cases
from epiroutes._tables.networks.contacts import ContactLog, read_contacts
from epiroutes._tables.networks.edge_files import read_edges, write_edges
from epiroutes._tables.networks.edge_list import EdgeList
from epiroutes._tables.networks.edge_objects import edges_from_object
from epiroutes._tables.networks.labels import as_label
from epiroutes._tables.networks.people import Census, read_people
from epiroutes._tables.options import TableOptions
from epiroutes._tables.reading.decoding import read_text
from epiroutes._tables.reading.frames import write_frame
from epiroutes._tables.readings import readings
from epiroutes._tables.series import Series, read_draws, read_series
from epiroutes._tables.surveys.reader import read_activity, read_survey

__all__ = [
    "Cases",
    "Census",
    "ContactLog",
    "EdgeList",
    "Series",
    "TableOptions",
    "as_label",
    "edges_from_object",
    "read_activity",
    "read_cases",
    "read_contacts",
    "read_draws",
    "read_edges",
    "read_people",
    "read_series",
    "read_survey",
    "read_text",
    "readings",
    "write_edges",
    "write_frame",
]
