"""What a saved model says of its data, and DataFrames in those terms."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ._frames import Category, Layout

TRUTHS = {"true": True, "false": False}


def _forms_of(number: Any) -> list[str]:
    return [str(int(number)), str(float(number))] if float(number).is_integer() else []


def _value_of(text: str) -> Any:
    """The number or truth value that Python writes so, or else the text."""
    for kind in (int, float):
        with suppress(ValueError):
            if str(kind(text)) == text:
                return kind(text)
    return {"True": True, "False": False}.get(text, text)


def levels_in(column: Any, levels: list[str]) -> list[Any]:
    """Levels are saved as text, and a column's own values stand for them."""
    own = {str(value): value for value in column.dropna().unique()}
    if own and all(isinstance(value, bool | np.bool_) for value in own.values()):
        own = {text: TRUTHS.get(text.lower(), text) for text in levels}
    elif column.dtype.kind in "iuf":  # A gap turns the id 100 into 100.0.
        own |= {form: id_ for id_ in own.values() for form in _forms_of(id_)}
        values = [_value_of(text) for text in levels]
        if not any(isinstance(value, str) for value in values):
            own = dict(zip(levels, values, strict=True)) | own
    return [own.get(text, text) for text in levels]


class Ids(NamedTuple):
    """Labels, or else so many numbers counted from `first`."""

    labels: list[str]
    size: int
    first: int = 0

    @staticmethod
    def of(labels: Any) -> "Ids":
        plain = list(labels) == list(range(len(labels)))
        return Ids([] if plain else [str(label) for label in labels], len(labels))

    def listed(self) -> list[Any]:
        return self.labels or list(range(self.first, self.first + self.size))


class Levels(NamedTuple):
    name: str
    levels: list[str]
    fillable: bool


class Info(NamedTuple):
    rows: Ids
    columns: Ids
    allows_new_ids: bool
    categories: list[Levels]
    mean: float
    choices: Sequence[Levels] = ()

    @staticmethod
    def read(fields: tuple[Any, ...]) -> "Info":
        rows, columns, allows_new_ids, categories, mean, choices = fields
        levels = [Levels(*category) for category in categories]
        return Info(
            Ids(*rows),
            Ids(*columns),
            allows_new_ids,
            levels,
            mean,
            [Levels(*own) for own in choices],
        )

    @staticmethod
    def of_frame(frame: Any, layout: Layout, mean: float) -> "Info":
        categories = [
            Levels(str(layout.names[c.place]), [str(level) for level in c.levels], c.fillable)
            for c in layout.categories
        ]
        numbers = [str(layout.names[place]) for place in layout.numbers]
        choices = [
            Levels(
                str(layout.names[place]), [str(choice) for choice in layout.choices[place]], True
            )
            for place in layout.numbers
            if layout.choices and layout.choices[place]
        ]
        return Info(
            Ids.of(frame.index), Ids(numbers, len(numbers)), False, categories, mean, choices
        )

    def layout_for(self, frame: Any, name: str) -> Layout:
        """Finds the model's columns in the frame by name. Any others are carried through."""
        if not self.columns.labels:
            found = Layout.by_type(frame, [], new=True)
            if len(found.categories) != len(self.categories):
                raise ValueError(
                    f"blws: {name} has {len(found.categories)} columns of categories, and the "
                    f"model {len(self.categories)}"
                )
            numbers, places = found.numbers, [category.place for category in found.categories]
        else:
            texts = [str(label) for label in frame.columns]

            wanted = [*self.columns.labels, *(category.name for category in self.categories)]
            left = {text: [k for k, t in enumerate(texts) if t == text] for text in wanted}

            def place_of(label: str) -> int:
                """Columns that share a name go by their order."""
                if texts.count(label) != wanted.count(label):
                    fault = "repeats" if texts.count(label) > wanted.count(label) else "lacks"
                    raise ValueError(f"blws: {name} {fault} the column {label!r} of the fit")
                return left[label].pop(0)

            numbers = [place_of(label) for label in self.columns.labels]
            places = [place_of(category.name) for category in self.categories]
        categories = []
        for place, (_, levels, fillable) in zip(places, self.categories, strict=True):
            categories.append(Category(place, levels_in(frame.iloc[:, place], levels), fillable))
        known = {name: tuple(map(_value_of, levels)) for name, levels, _ in self.choices}
        choices = tuple(known.get(str(label), ()) for label in frame.columns)
        return Layout(list(frame.columns), numbers, categories, choices=choices)
