"""What the other layers use."""

from epiroutes._tables.cases.reader import CaseSource, read, read_cases
from epiroutes._tables.cases.results import Cases, Counts, Stored, stored
from epiroutes._tables.listeners import files_read, readings
from epiroutes._tables.networks.contacts import ContactLog, read_contacts
from epiroutes._tables.networks.edge_files import edges_csv, read_edges, write_edges
from epiroutes._tables.networks.edge_list import EdgeList
from epiroutes._tables.networks.edge_objects import edges_from_object
from epiroutes._tables.networks.labels import as_label
from epiroutes._tables.networks.people import Census, read_people
from epiroutes._tables.options import CountOptions, TableOptions
from epiroutes._tables.reading.decoding import read_text
from epiroutes._tables.reading.frames import write_frame
from epiroutes._tables.series import Series, read_draws, read_series
from epiroutes._tables.surveys.reader import read_activity, read_sizes, read_survey

__all__ = [
    "CaseSource",
    "Cases",
    "Census",
    "ContactLog",
    "CountOptions",
    "Counts",
    "EdgeList",
    "Series",
    "Stored",
    "TableOptions",
    "as_label",
    "edges_csv",
    "edges_from_object",
    "files_read",
    "read",
    "read_activity",
    "read_cases",
    "read_contacts",
    "read_draws",
    "read_edges",
    "read_people",
    "read_series",
    "read_sizes",
    "read_survey",
    "read_text",
    "readings",
    "stored",
    "write_edges",
    "write_frame",
]
