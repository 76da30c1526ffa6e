"""Match a header's cells to a table's columns, and account for every one that is left over."""

import re
from collections.abc import Sequence
from itertools import islice

from dpot.model.problems import quoted
from dpot.model.spelling import folded, key_of, nearest, suggestion
from dpot.reading.columns.numbers import are_numbers, are_row_numbers
from dpot.reading.columns.schema import Fit, Guess, Schema, is_marked_secret, without_unit
from dpot.reading.columns.vocabulary import is_label, words_of
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import PADDING, Grid
from otnode.model.errors import InputError

_PRIVATE_HINT = re.compile(r"epsilon|^beta|beta$|utilit|util$|privacy|mechanism")
_UNNAMED = re.compile(r"Unnamed: \d+")
_SAMPLE = 200


class Header:
    """Raises if the table cannot be read with this header.

    `places` holds each column's place, or the places that are joined to give a name. `strays`
    words a refusal for each column of numbers that is ignored and could have been meant to count.
    """

    def __init__(self, grid: Grid, top: int, schema: Schema, findings: Findings) -> None:
        self._rows, self._where = grid.rows[top + 1 :], grid.where(top)
        self._schema, self._findings = schema, findings
        self.headings = ["" if _UNNAMED.fullmatch(c) else c.strip(PADDING) for c in grid.rows[top]]
        self.headings += [""] * (max(map(len, self._rows), default=0) - len(self.headings))
        self.places: dict[str, list[int]] = {}
        self.strays: list[str] = []
        self._take_named()
        self._take_guessed()
        self._require()
        for place in self._left():
            self._judge(place)
        if ignored := [quoted(self.headings[at]) for at in self._left() if self.headings[at]]:
            findings.account.append(f"{self._where}: ignored columns {', '.join(ignored)}")

    def __str__(self) -> str:
        def shown(column: str, places: list[int]) -> str:
            given = [self.headings[place] for place in places]
            own = key_of(without_unit(given[0])) == key_of(column) and not given[1:]
            return column if own else f"{' and '.join(map(quoted, given))} as {column}"

        ordered = sorted(self.places.items(), key=lambda item: item[1])
        return ", ".join(shown(*item) for item in ordered)

    def _left(self) -> list[int]:
        used = {place for places in self.places.values() for place in places}
        return [place for place in range(len(self.headings)) if place not in used]

    def _sample(self, place: int) -> list[str]:
        cells = (row[place] for row in self._rows if place < len(row))
        return list(islice((cell for cell in cells if cell.strip(PADDING)), _SAMPLE))

    def _take_named(self) -> None:
        schema, found, problems = self._schema, dict[str, list[int]](), []
        for place, heading in enumerate(self.headings):
            if column := schema.column_of(heading):
                found.setdefault(column, []).append(place)
        for column, given in schema.declared.items():
            wheres = {folded(self.headings[at]): at for at in found.get(column, ())}
            if missing := [one for one in given if folded(one) not in wheres]:
                problems.append(
                    f"{self._where}: there is no column {quoted(missing[0])}, which is given for "
                    f"{column} {schema.dialect.place}"
                )
            elif len(wheres) == len(found[column]):
                self.places[column] = [wheres[folded(one)] for one in given]
                del found[column]
        for column, places in found.items():
            own = [at for at in places if key_of(without_unit(self.headings[at])) == key_of(column)]
            if column in schema.text:
                own = [at for at in own if key_of(self.headings[at]) == key_of(column)] or own
            places = own or places
            if column in schema.lenient:
                places = [at for at in places if not self._holds_words(at)]
            if len(places) > 1 and column not in schema.extras:
                first, second = (place + 1 for place in places[:2])
                problems.append(f"{self._where}: columns {first} and {second} both give {column}")
            if places:
                self.places[column] = places[:1]
        if problems:
            raise InputError(*problems)

    def _holds_words(self, place: int) -> bool:
        sample = self._sample(place)
        return bool(sample) and not any(are_numbers([cell]) for cell in sample)

    def _take_guessed(self) -> None:
        schema, named = self._schema, set(self.places)
        guesses: dict[int, Guess] = {
            place: guess
            for place in self._left()
            if (guess := schema.guess_of(self.headings[place]))
            and named.isdisjoint(guess.unless)
            and not self._looks_private(self.headings[place])
            and (guess.column in schema.text or are_numbers(self._sample(place)))
        }
        for fit in Fit:
            fitting: dict[str, list[int]] = {}
            for place, guess in guesses.items():
                if guess.fit == fit and guess.column not in self.places:
                    fitting.setdefault(guess.column, []).append(place)
            for column, places in fitting.items():
                if fit < Fit.ALONE or self._is_alone(places[0], guesses[places[0]]):
                    self._take(column, places, fit)

    def _is_alone(self, place: int, guess: Guess) -> bool:
        rivals = [at for at in self._left() if at != place and self._is_stray(at)]
        return not rivals and self.places.keys().isdisjoint(guess.unless)

    def _take(self, column: str, places: Sequence[int], fit: Fit) -> None:
        schema, heading = self._schema, self.headings[places[0]]
        settle = schema.dialect.to_map(schema.table, column, heading)
        if len(places) > 1 and column not in schema.extras:
            both = " and ".join(quoted(self.headings[place]) for place in places)
            raise InputError(f"{self._where}: {both} could each give {column}. To choose, {settle}")
        self.places[column] = [places[0]]
        if fit > Fit.CLEAR:
            self._findings.notes.append(
                f"{self._where}: the column {quoted(heading)} is read as {column}, which is "
                f"public. If that is right, {settle}"
            )

    def _require(self) -> None:
        schema, problems = self._schema, []
        if "name" not in self.places and schema.table and "name" in schema.required:
            # The index of a DataFrame is written with no heading.
            unheaded = [at for at in self._left() if not self.headings[at] and self._sample(at)]
            if unheaded and not are_row_numbers(self._sample(unheaded[0])):
                self.places["name"] = unheaded[:1]
        for column in schema.required:
            if column not in self.places:
                near = nearest(column, [self.headings[place] for place in self._left()])
                hint = f". Is {quoted(near)} meant to be it?" if near else "."
                if schema.table:
                    fix = schema.dialect.to_map(schema.table, column, near or "ITS HEADING")
                    hint += f" To use another heading, {fix}"
                problems.append(f"{self._where}: there is no {column} column{hint.rstrip('.')}")
        if problems:
            raise InputError(*problems)

    def _looks_private(self, heading: str) -> bool:
        key, words = key_of(without_unit(heading)), words_of(heading)
        return bool(self._schema.guarded) and bool(
            nearest(key, self._schema.guarded)
            or _PRIVATE_HINT.search(key)
            or "eps" in words
            or "budget" in words[:1]
            or (is_marked_secret(heading) and self._schema.column_of(key) in self._schema.numbers)
        )

    def _has_numbers(self, place: int) -> bool:
        sample = self._sample(place)
        counted = not self.headings[place] and are_row_numbers(sample)
        return are_numbers(sample) and not counted

    def _is_stray(self, place: int) -> bool:
        heading = self.headings[place]
        if self._schema.dialect.ignores(heading) or is_label(heading):
            return False
        sample = self._sample(place)
        codes = any(re.fullmatch(r"0\d+", cell) for cell in sample)
        index = not heading and not any(self.headings[:place]) and all(map(str.isdigit, sample))
        return self._has_numbers(place) and not codes and not index

    def _judge(self, place: int) -> None:
        schema, heading, findings = self._schema, self.headings[place], self._findings
        if schema.dialect.ignores(heading):
            return
        key, start = key_of(without_unit(heading)), f"{self._where}: the column {quoted(heading)}"
        absent = [column for column in schema.numbers if column not in self.places]
        needed = [c for c in schema.extras if c in schema.dialect.needed and c not in self.places]
        inside = next((column for column in absent if column in words_of(heading)), key)
        if key in schema.refused:
            findings.problems.append(f"{start} does not belong here: {schema.refused[key]}")
        elif key in schema.doubtful:
            findings.notes.append(f"{start} is ignored: {schema.doubtful[key]}")
        elif self._looks_private(heading):
            meant = nearest(heading, schema.guarded) or nearest(key, schema.guarded)
            advice = f"Did you mean {meant!r}?" if meant else f"Use {', '.join(schema.guarded)}."
            findings.problems.append(
                f"{start} is unknown, and looks like a privacy column. {advice} "
                f"To have it ignored, {schema.dialect.to_ignore(heading)}"
            )
        elif meant := nearest(key, needed) or next((c for c in needed if c in key), None):
            fix = schema.dialect.to_map(schema.table, meant, heading)
            findings.problems.append(f"{start} is unknown. If it is the {meant}, {fix}")
        elif schema.table and self._has_numbers(place):
            self._report_numbers(place, nearest(inside, absent))
        elif hint := suggestion(inside, absent):
            findings.notes.append(f"{start} is unknown, and is ignored{hint}")

    def _report_numbers(self, place: int, near: str | None) -> None:
        schema, heading, dialect = self._schema, self.headings[place], self._schema.dialect
        if not heading:
            start = f"{self._where}: column {place + 1} has numbers but no heading"
            advice = "Give it one, or delete it"
        else:
            start = f"{self._where}: the column {quoted(heading)} has numbers but is unknown"
            column = near or schema.likeliest
            advice = f"If that is meant, {dialect.to_ignore(heading)}"
            if near or (column not in self.places and not is_label(heading)):
                advice = (
                    f"If it is the {column}, {dialect.to_map(schema.table, column, heading)}. "
                    f"If not, {dialect.to_ignore(heading)}"
                )
        self._findings.notes.append(f"{start}, and is ignored. {advice}")
        if self._is_stray(place):
            self.strays.append(f"{start}, and the {schema.table} have no others. {advice}")
