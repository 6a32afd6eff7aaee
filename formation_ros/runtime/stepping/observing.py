"""Collects, from many runs, what their followers' laws would see and their true states.

Only the fields that have been asked for are collected, each into an array of its own. All
hundred numbers of every follower would crowd the runs out of the processor's cache.
"""

from __future__ import annotations

from typing import Annotated

from formation_ros.control.user.inputs import Gathered
from formation_ros.core.settings import suggestion
from formation_ros.guidance.projected_circle import circle_error
from formation_ros.kernels.gang import alone
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import Reference, Truth
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Array, Rows, Struct, Word, words_of
from formation_ros.kernels.vector import Mat3, Vec3, inline


class Actual(Struct):
    """A follower's true state, which its law does not see."""

    position_hill: Vec3
    velocity_hill: Vec3
    position_error_hill: Vec3
    velocity_error_hill: Vec3
    attitude: Annotated[Array, 4]  # w, x, y, z
    rate_body: Vec3
    force_hill: Vec3
    torque_body: Vec3
    mass: float
    delta_v: float


class _Source(Struct):
    gathered: Rows[Word]
    truth: Rows[Truth]  # One
    reference: Rows[Reference]  # One


class _Column(Struct):
    is_actual: int  # Whether it is a field of `Actual`, or of `Gathered`
    offset: int
    size: int  # Words
    values: Rows[Word]


class Observations(Struct):
    sources: Rows[_Source]
    columns: Rows[_Column]
    column_count: int
    actual: Rows[Actual]  # One, which each row is worked out in
    actual_words: Rows[Word]  # The same memory


@inline
def _fill(out: Actual, truth: Truth, reference: Reference) -> None:
    position, velocity, q = truth.position_hill, truth.velocity_hill, truth.attitude
    miss, miss_rate = position - reference.position_hill, velocity - reference.velocity_hill
    if reference.free_radius > 0.0:
        miss, miss_rate = circle_error(reference.free_radius, position, velocity)
    out.position_hill, out.velocity_hill = position, velocity
    out.position_error_hill, out.velocity_error_hill = miss, miss_rate
    out.attitude[0], out.attitude[1], out.attitude[2], out.attitude[3] = q.w, q.x, q.y, q.z
    out.rate_body, out.mass, out.delta_v = truth.rate_body, truth.mass, truth.delta_v
    out.force_hill, out.torque_body = truth.force_hill, truth.torque_body


@inline
def observe_rows(seen: Observations, first: int, end: int) -> None:
    """Copy these followers' words into the columns."""
    for row in range(first, end):
        source = seen.sources[row]
        _fill(seen.actual[0], source.truth[0], source.reference[0])
        for index in range(seen.column_count):
            column = seen.columns[index]
            words = seen.actual_words if column.is_actual != 0 else source.gathered
            values, offset, size = column.values, column.offset, column.size
            for i in range(size):
                values[row * size + i].value = words[offset + i].value


@kernel
def _observe(tick: StepClock, seen: Observations) -> None:
    """Renew every row of the columns."""
    observe_rows(seen, 0, len(seen.sources))


class Observer:
    """Each of its `size` rows is one follower of one run."""

    def __init__(self, size: int) -> None:
        actual = Actual()
        self.state = Observations(
            sources=Rows(_Source, size),
            columns=Rows(_Column, len(Gathered.fields) + len(Actual.fields)),
            actual=alone(actual),
            actual_words=words_of(actual),
        )
        self._program = Program([_observe.bind(self.state)], 1)

    def watch(self, row: int, gathered: Gathered, truth: Truth, reference: Reference) -> None:
        source = self.state.sources[row]
        source.gathered, source.truth = words_of(gathered), alone(truth)
        source.reference = alone(reference)

    def observe(self) -> None:
        self._program.run(0)

    def column(self, kind: type[Struct], name: str) -> Array:
        """A field of `Gathered` or `Actual` by row, which each `observe` now renews. Ask once."""
        state, field = self.state, kind.fields[name]
        column = state.columns[state.column_count]
        column.is_actual, column.offset, column.size = kind is Actual, field.offset, field.words
        column.values = values = Rows(Word, len(state.sources) * field.words)
        state.column_count += 1
        self.observe()
        shape = {float: (), Mat3: (3, 3)}.get(field.kind, field.detail or (field.words,))
        return values.raw.reshape(-1, *shape)


class Fields:
    """The fields of a struct as attributes: read-only arrays, with these axes in front."""

    def __init__(self, observer: Observer, kind: type[Struct], axes: tuple[int, ...]) -> None:
        self._observer, self._kind, self._axes = observer, kind, axes

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._kind.fields:
            raise AttributeError(f"there is no field {name!r}. {suggestion(name, dir(self))}")
        column = self._observer.column(self._kind, name)
        array = vars(self)[name] = column.reshape((*self._axes, *column.shape[1:]))
        array.flags.writeable = False
        return array

    def __dir__(self) -> list[str]:
        return sorted({*self._kind.fields, *(name for name in vars(self) if name[0] != "_")})
