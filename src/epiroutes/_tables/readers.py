"""What the other layers use."""

# mypy: implicit-reexport
# ruff: noqa: F401
from epiroutes._tables.cases.reader import Cases, CaseSource, Counts, read, read_cases, stored
from epiroutes._tables.listeners import files_read, readings
from epiroutes._tables.networks.edge_files import edges_csv, read_contacts, read_edges
from epiroutes._tables.networks.edge_list import ContactLog, EdgeList
from epiroutes._tables.networks.edge_objects import edges_from_object
from epiroutes._tables.networks.pairs import as_label
from epiroutes._tables.networks.people import Census, read_people
from epiroutes._tables.options import CountOptions, TableOptions
from epiroutes._tables.reading.decoding import read_text
from epiroutes._tables.reading.frames import Stored
from epiroutes._tables.series import Series, read_draws, read_series
from epiroutes._tables.surveys import read_activity, read_sizes, read_survey
