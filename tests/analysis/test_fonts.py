"""Names in scripts that Matplotlib's usual font lacks."""

import warnings
from io import BytesIO

import pytest
from matplotlib.figure import Figure

from analysis.rendering.markup import choose_fonts


def labelled(name):
    figure = Figure(figsize=(1, 1))
    figure.add_subplot().set_yticks([0], [name])
    return figure


def test_another_installed_font_draws_the_name():
    name = "\N{HIRAGANA LETTER NO}"  # The STIX fonts that come with Matplotlib have it.
    with pytest.warns(UserWarning, match="Glyph"):
        labelled(name).savefig(BytesIO(), format="png")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(Glyph|no installed font)")
        choose_fonts(figure := labelled(name))
        figure.savefig(BytesIO(), format="png")


def test_a_character_that_no_font_has_is_named():
    with pytest.warns(UserWarning, match="no installed font has \U00018b00, so PNG"):
        choose_fonts(labelled("Liège \U00018b00"))
