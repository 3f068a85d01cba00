"""Sphinx's settings for the API reference, which `make docs` builds from the docstrings."""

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


def _skip_foreign(app, what, name, member, skip, options):
    """Leave out the methods that our classes get from scikit-learn and from Python."""
    if callable(member) and not str(getattr(member, "__module__", "")).startswith("vitalbit"):
        return True
    return None


def setup(app):
    """Register the filter with Sphinx."""
    app.connect("autodoc-skip-member", _skip_foreign)
