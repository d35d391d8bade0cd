"""What a study returns: its tables, and the report that is made of them."""

import os

from .._exports import public
from . import report
from ._results import Results


@public("sklearn_sleepppg.model_selection")
class Comparison(Results):
    """The results of several models or devices on the same nights.

    Only `compare` and `validate` build one: the arguments of the constructor may change.

    Arrays and tables list the tested nights in the order of `X`. Where a method takes
    `n_stages`, it scores in that scheme instead of the study's.

    Attributes
    ----------
    frame : DataFrame with one row per tested night
        The metadata, indexed by the night's place in `X`. ``subject`` is the person that the
        statistics count. `compare` adds the ``fold``.
    y_true : ndarray of object, of shape (n_tested,)
        The reference hypnograms.
    predictions : dict of str to ndarray of object, of shape (n_tested,)
        Each model's hypnograms.
    probabilities : dict of str to ndarray of object, of shape (n_tested,)
        One array of shape (n_epochs, n_classes) per night, for each model that gives them.
    classes : dict of str to tuple of str
        The stage of each column of `probabilities`.
    histories : dict of str to list of DataFrame
        For each network, its training log in each fold, with one row per pass.
    signal_warnings : dict of str to tuple of str
        The text of each `SignalWarning`, for each model that gave any on the tested nights.
    n_folds : int
        The number of folds; 0 if there are none.
    n_stages : int
        The finest scheme that the reference and all models share.
    simulated : bool
        Whether any tested night is simulated, so that the scores are not accuracy on people.
    notes : tuple of str
        What a reader of the scores has to know.
    """

    def to_html(self, path: str | os.PathLike[str], *, title: str = "Validation study") -> None:
        """Write the study's report: one HTML file that needs no network and runs no script.

        Parameters
        ----------
        path : path-like
            The file. It is written atomically, and replaces one that exists.
        title : str, default="Validation study"
            The heading.
        """
        report.write_study_report(path, self, title)
