"""The planning part of the extension module."""
