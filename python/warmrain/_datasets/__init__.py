"""Schemes on xarray Datasets, such as model output. xarray is imported when one is passed."""

from types import ModuleType

from .._bulk.scheme_core import register_dataset_methods


def _methods() -> ModuleType:
    from . import methods

    return methods


register_dataset_methods(_methods)
