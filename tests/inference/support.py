import warnings

import numpy as np
import pandas as pd

import epiroutes as er


def counts(values, step=1, **keys):
    """The keys of a series whose first interval starts at time 0."""
    table = pd.DataFrame({"t": step * np.arange(len(values)), "cases": values})
    return {"kind": "counts", "file": table, "cumulative": False, **keys}


def fitted(*arguments, **keywords):
    """The fit, and its warnings as one text.

    Most of these outbreaks start from a few cases, so the advice to use chance is left out.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = er.fit(*arguments, **keywords)
    said = (str(each.message) for each in caught)
    return fit, "\n".join(text for text in said if "--chance" not in text)
