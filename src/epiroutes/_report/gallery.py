"""A job's pictures, drawn. Those that need no study can be drawn while the studies run."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from epiroutes._report.job import Job
from epiroutes._report.words import Words

if TYPE_CHECKING:
    from epiroutes._plots.drawing.rendering import Picture

_PIXELS_PER_INCH = 96
_MOST_DIAGRAMS = 12  # Keeps the page light enough to send.


class Image(NamedTuple):
    url: str
    width: int
    height: int

    @classmethod
    def of(cls, picture: "Picture") -> "Image":
        from epiroutes._plots.drawing.rendering import data_url

        width, height = (round(_PIXELS_PER_INCH * inches) for inches in picture.inches)
        return cls(data_url(picture), width, height)


class Gallery:
    """Matplotlib is imported on first use, so that this too can go beside the studies."""

    def __init__(self) -> None:
        self.figure = b""
        self.charts: dict[str, Image] = {}
        self.flows: list[tuple[str, str, Image]] = []  # Each has its title and its note.
        self.more_flows = 0

    def draw_runs(self, job: Job) -> None:
        from epiroutes._plots.drawing.rendering import Picture, rendered
        from epiroutes._plots.drawing.style import labelling
        from epiroutes._plots.flows.diagrams import diagrams
        from epiroutes._plots.flows.sheet import Sheet
        from epiroutes._report import job_pictures

        with labelling(Words(job.model, plain=True).labels):
            self.figure = rendered(job_pictures.figure(job), Path("figure.png"))
            charts = job_pictures.of_runs(job) | job_pictures.of_evidence(job)
            self.charts |= {name: Image.of(picture) for name, picture in charts.items()}
            every = diagrams(job.model)
        for diagram in every[:_MOST_DIAGRAMS]:
            sheet = Sheet([diagram], captions=False)
            image = Image.of(Picture(sheet.draw, sheet.inches, bare=True))
            self.flows.append((diagram.title, diagram.note, image))
        self.more_flows = len(every) - len(self.flows)

    def draw_studies(self, job: Job) -> None:
        """All that is left."""
        from epiroutes._report import job_pictures

        if not self.figure:
            self.draw_runs(job)
        self.charts |= {name: Image.of(p) for name, p in job_pictures.of_studies(job).items()}
