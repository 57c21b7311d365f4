"""The summary of a mixture."""

from fastord.summaries.layout import as_html, as_text
from fastord.summaries.sections import sections
from fastord.summaries.tables import Tables


class Summary(Tables):
    __doc__ = f"""A fitted mixture, to print or to show in a notebook, and its tables.

    {Tables.__doc__}"""

    def __repr__(self) -> str:
        return as_text(sections(self, 34, 18))

    def to_html(self) -> str:
        """The summary as an HTML fragment, with names and labels in full and escaped."""
        return as_html(sections(self, 10_000, 10_000))

    _repr_html_ = to_html
