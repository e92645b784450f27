"""A module for each command. Here none can hide a function such as `railcrew.solve`."""

from railcrew import _PACKAGES, _prefer

for _package in _PACKAGES:
    _prefer(_package)
