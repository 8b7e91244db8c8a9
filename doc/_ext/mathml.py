"""Write formulas as MathML, which browsers draw without fetching a script."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging

logger = logging.getLogger(__name__)

# Browsers space a modulus as an operator, and run "ln p" together.
_SPACING = {"|": (0.05, 0.05), "&ApplyFunction;": (0, 0.15)}


def _markup(node, as_block):
    try:
        markup = tex2mathml(node.astext(), as_block)
    except (SyntaxError, ValueError) as error:
        logger.warning("Cannot convert this formula: %s", error, location=node)
        return ""
    for operator, (left, right) in _SPACING.items():
        spaced = f'<mo lspace="{left}em" rspace="{right}em" stretchy="false">{operator}</mo>'
        markup = re.sub(f'<mo( stretchy="false")?>{re.escape(operator)}</mo>', spaced, markup)
    return markup


def _visit_inline(translator, node):
    translator.body.append(_markup(node, False))
    raise nodes.SkipNode


def _visit_block(translator, node):
    start = translator.starttag(node, "div", CLASS="formula")
    translator.body.append(f"{start}{_markup(node, True)}</div>\n")
    raise nodes.SkipNode


def setup(app):
    """Register the renderer, which Sphinx then prefers to MathJax."""
    app.add_html_math_renderer("mathml", (_visit_inline, None), (_visit_block, None))
    return {"parallel_read_safe": True}
