"""Writes each deprecation warning from the plugin's code into the file DEPRECATIONS_LOG.

Every Python of the tested QGIS loads this as its `sitecustomize`: pytest, `qgis`, `qgis_process`
and the worker. A warning that was raised as an error could be caught, and so go unseen.
"""

import os
import warnings

_PLUGIN = "/plugins/robust_conservation/"
_show = warnings._showwarnmsg


def _record(warning):
    kinds = [kind.__name__ for kind in warning.category.__mro__]
    is_deprecation = "FutureWarning" in kinds or any("Deprecat" in kind for kind in kinds)
    if is_deprecation and _PLUGIN in warning.filename:
        file = warning.filename.partition(_PLUGIN)[2]
        text = " ".join(str(warning.message).split())
        with open(os.environ["DEPRECATIONS_LOG"], "a", encoding="utf-8") as log:
            log.write(f"{file}:{warning.lineno}: {text}\n")
    _show(warning)


if "DEPRECATIONS_LOG" in os.environ:
    # QGIS and pytest both replace the public hook, `showwarning`. This one is called before it.
    warnings._showwarnmsg = _record
    for category in (DeprecationWarning, PendingDeprecationWarning):
        warnings.filterwarnings("default", category=category, module="robust_conservation")
