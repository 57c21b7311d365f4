"""The report's parts, in their order."""

from collections.abc import Sequence

from fastord.html_report import figures
from fastord.html_report.answer import opening
from fastord.html_report.background import Background
from fastord.html_report.columns import columns_used
from fastord.html_report.markup import document
from fastord.html_report.membership import membership
from fastord.html_report.methods import methods
from fastord.html_report.subject import Subject
from fastord.html_report.tables import full_tables
from fastord.reporting.text import one_line

_TITLE = "Cluster report"


def page(subject: Subject, described: Sequence[Background], title: str | None) -> bytes:
    """The whole report."""
    chapters = [figures.figures(subject), full_tables(subject)]
    if described:
        chapters.append(membership(subject, described))
    has_comparisons = subject.fit.n_clusters > 1 and any(c.values is not None for c in described)
    chapters += [columns_used(subject), methods(subject, has_comparisons)]
    file_name = subject.source.file_name
    heading = title or (_TITLE if file_name is None else f"Clusters in {file_name}")
    return document(one_line(heading), opening(subject), chapters)
