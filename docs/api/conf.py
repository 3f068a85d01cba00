"""Sphinx's settings for the API reference, which `make docs` builds from the docstrings."""

import re

from numpy.typing import ArrayLike
from sphinx.util.typing import stringify_annotation

project = "Vitalbit"
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "literal"
html_show_copyright = False
html_theme_options = {"page_width": "1100px", "sidebar_width": "260px"}
maximum_signature_line_length = 100
toc_object_entries_show_parents = "hide"
add_module_names = False

autoclass_content = "both"
autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_member_order = "groupwise"
autodoc_preserve_defaults = True
napoleon_attr_annotations = False  # reStructuredText would take `numpy.str_` for a link
napoleon_use_ivar = True
napoleon_use_rtype = False
strip_signature_backslash = True  # keeps the last character of `classes_`


def _skip_foreign(app, what, name, member, skip, options):
    """Leave out the methods that our classes get from scikit-learn and from Python."""
    if callable(member) and not str(getattr(member, "__module__", "")).startswith("vitalbit"):
        return True
    return None


def _shorten_array_types(app, what, name, member, options, *signature_and_result):
    """Write NumPy's aliases as the source does, and not as the long types that they stand for."""

    def shorten(text):
        text = text.replace(stringify_annotation(ArrayLike, "smart"), "ArrayLike")
        return re.sub(r"~numpy\.ndarray\[[^]]*\], ~numpy\.dtype\[([^]]*)\]\]", r"NDArray[\1]", text)

    return tuple(text and shorten(text) for text in signature_and_result)


def setup(app):
    """Register the hooks with Sphinx."""
    app.connect("autodoc-process-signature", _shorten_array_types)
    app.connect("autodoc-skip-member", _skip_foreign)
