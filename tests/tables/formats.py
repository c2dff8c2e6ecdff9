"""What the tests of the formats share."""

import io
import zipfile

from epiroutes._tables import TableOptions, read_edges


def read(path, **keywords):
    return read_edges(path, None, TableOptions(), **keywords)


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def weights(network):
    ends = ["-".join(sorted(pair)) for pair in network.labels[network.pairs]]
    return dict(
        zip(ends, [1] * len(ends) if network.weights is None else network.weights, strict=True)
    )
