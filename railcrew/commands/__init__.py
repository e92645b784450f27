"""The commands. Here none of their modules can hide a function such as `railcrew.solve`."""

from railcrew import _PACKAGES, _prefer

for _package in _PACKAGES:
    _prefer(_package)
