"""Tells PyInstaller, through an entry point, what a frozen application needs of fastord."""

from pathlib import Path


def hook_folders() -> list[str]:
    """Where PyInstaller finds `hook-fastord.py`."""
    return [str(Path(__file__).parent)]
