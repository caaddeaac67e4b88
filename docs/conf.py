"""Settings for Sphinx. The build needs no network, and runs no notebook."""

import importlib
import inspect

from docutils import nodes
from sphinx import addnodes
from sphinx.transforms import SphinxTransform

import qiskit_qrm

project = "qiskit-qrm"
copyright = "The qiskit-qrm developers"
release = qiskit_qrm.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "results/tables", "**/.ipynb_checkpoints"]

smartquotes = False
myst_heading_anchors = 3
nb_execution_mode = "off"
nb_merge_streams = True
nb_output_stderr = "remove"

add_module_names = False
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_inherit_docstrings = False
autodoc_typehints = "description"
autosummary_generate = False
maximum_signature_line_length = 100
python_display_short_literal_types = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"qiskit-qrm {release}"
html_static_path = ["_static"]
html_css_files = ["style.css"]
html_copy_source = False

# The metaclass of Qiskit's passes would show this signature as (*args, **kwargs).
_signature = inspect.signature(qiskit_qrm.EncodeQRM.__init__, eval_str=True)
qiskit_qrm.EncodeQRM.__signature__ = _signature.replace(
    parameters=list(_signature.parameters.values())[1:]
)

_PUBLIC_NAMES = {
    name: f"{module}.{name}"
    for module in ("qiskit_qrm.code", "qiskit_qrm.noise", "qiskit_qrm.visualization", "qiskit_qrm")
    for name in importlib.import_module(module).__all__
}


class LinkPublicNames(SphinxTransform):
    """Link each public name in backticks to its reference, so that pages stay plain Markdown."""

    default_priority = 700

    def apply(self):
        """Wrap the names that are not in a link or a title already."""
        for literal in list(self.document.findall(nodes.literal)):
            target, parent = _PUBLIC_NAMES.get(literal.astext()), literal.parent
            if target and isinstance(parent, nodes.paragraph):
                link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
                parent.replace(literal, link)
                link += literal


def setup(app):
    """Add the links to the build."""
    app.add_transform(LinkPublicNames)
