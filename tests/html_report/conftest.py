import pytest

from fastord import write_report
from fastord.html_report import figures
from fastord.html_report.markup import Chapter
from tests.html_report.reading import read_page


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of the words and tables, since drawing takes nearly all of a report's time."""
    monkeypatch.setattr(figures, "figures", lambda _: Chapter("figures", "Figures", []))


@pytest.fixture
def report(tmp_path, no_figures):
    """Writes a report without figures, and reads it back."""

    def report(result, X, *arguments, **options):
        write_report(result, X, tmp_path / "report.html", *arguments, **options)
        return read_page(tmp_path / "report.html")

    return report
