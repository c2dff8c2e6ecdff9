"""What the other layers use."""

# mypy: implicit-reexport
# ruff: noqa: F401
from epiroutes._tables.cases.reader import CaseSource, read, read_cases
from epiroutes._tables.cases.results import Cases, Counts, Stored, stored
from epiroutes._tables.listeners import files_read, readings
from epiroutes._tables.networks.contacts import ContactLog, read_contacts
from epiroutes._tables.networks.edge_files import edges_csv, read_edges
from epiroutes._tables.networks.edge_list import EdgeList
from epiroutes._tables.networks.edge_objects import edges_from_object
from epiroutes._tables.networks.labels import as_label
from epiroutes._tables.networks.people import Census, read_people
from epiroutes._tables.options import CountOptions, TableOptions
from epiroutes._tables.reading.decoding import read_text
from epiroutes._tables.series import Series, read_draws, read_series
from epiroutes._tables.surveys.reader import read_activity, read_sizes, read_survey
