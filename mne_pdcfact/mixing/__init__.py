"""What the electrodes add to the sources, and whether that could explain a link.

The channels are ``y = M x + a r + n``, each sampled at an instant of its own. The sources ``x``
reach other channels by the leakage ``M``, a reference ``r`` reaches them by its pattern ``a``, and
``n`` is noise that is mixed without delay. ``unmixing.py`` fits ``M`` and ``a`` once, from all the
data, and gives a ``Mixing``. ``verdict.py`` then gives each link of each fit one p-value, which is
all that results, cohorts and figures know of mixing.
"""
