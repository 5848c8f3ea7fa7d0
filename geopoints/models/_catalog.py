"""The models as run records, commands and dialogs find them. Importing this imports them all."""

from __future__ import annotations

from collections.abc import Iterator

from geopoints._run.model import FittableModel, Model


def _descendants(base: type[Model]) -> Iterator[type[Model]]:
    for model in base.__subclasses__():
        yield model
        yield from _descendants(model)


_ALL = _descendants(Model)  # type: ignore[type-abstract]
#: Every model, by the name of its function.
CATALOG = {model._name: model for model in _ALL if "_name" in vars(model)}


def fittable_models() -> list[type[FittableModel]]:
    """In an order that never changes."""
    models = [m for m in CATALOG.values() if issubclass(m, FittableModel) and m._fitting]
    return sorted(models, key=lambda model: model._fitting.position if model._fitting else 0)


def null_models() -> list[type[Model]]:
    """Those that a command can test a pattern against, in an order that never changes."""
    models = [model for model in CATALOG.values() if model._null_position]
    return sorted(models, key=lambda model: model._null_position or 0)
