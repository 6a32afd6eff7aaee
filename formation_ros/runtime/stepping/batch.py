"""Steps many runs in one compiled call, with commands and observations in arrays.

Each run keeps its own structs and its own step, so the runs may differ in anything but the
followers that the caller flies. A run that needs Python on the way, for a planner or a change of
its timeline, is left where it stands and finished from Python.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from formation_ros.control.user.outputs import Wanted
from formation_ros.kernels.compiler.entry import LANES
from formation_ros.kernels.compiler.options import interpreting
from formation_ros.kernels.gang import (
    Gang,
    Ganger,
    Handle,
    alone,
    finishes,
    has_stopped,
    hold,
    open_step,
    run_together,
)
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import FRAME_HILL
from formation_ros.kernels.program import Program
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import Vec3, inline, jit
from formation_ros.runtime.stepping.observing import Observations, Observer, observe_rows
from formation_ros.runtime.stepping.run import Progress, SteppedRun

_ARRIVED, _BETWEEN_STEPS, _IN_ACTING, _IN_SENSING = range(4)  # Where compiled code left a run
_WORTH_GANGS = 20_000  # Steps in one episode of every case. Their kernels take seconds to compile


class Action(Struct):
    """As shares of the follower's limits."""

    force_hill: Vec3
    torque_body: Vec3


class _Follower(Struct):
    wanted: Rows[Wanted]  # One
    max_force: float
    max_torque: float


class _Case(Struct):
    progress: Rows[Progress]
    next_change: int
    last_step: int
    goal: int  # The step in which it is to wait next


class _Status(Struct):
    flies: int  # 0 leaves the run as it is
    left: int  # _ARRIVED, or where Python must take over
    at_end: int  # Whether it waits in its last step


class _Batch(Struct):
    cases: Rows[_Case]
    status: Rows[_Status]
    acting: Rows[Handle]
    sensing: Rows[Handle]
    acting_gangs: Rows[Gang]  # Each of four cases in a row
    sensing_gangs: Rows[Gang]
    followers: Rows[_Follower]  # Case by case
    actions: Rows[Action]
    steps: int  # For which an action is held
    has_torque: int


@kernel
def _give_actions(tick: StepClock, batch: _Batch) -> None:
    """Turn the actions into commands, and say how far each run is to go."""
    for i in range(len(batch.followers)):
        follower, action = batch.followers[i], batch.actions[i]
        wanted = follower.wanted[0]
        wanted.force, wanted.frame = follower.max_force * action.force_hill, FRAME_HILL
        if batch.has_torque != 0:
            wanted.torque_body, wanted.has_torque = follower.max_torque * action.torque_body, 1
    for i in range(len(batch.cases)):
        case, status = batch.cases[i], batch.status[i]
        case.goal = min(case.progress[0].step + batch.steps * status.flies, case.last_step)
        status.left = _BETWEEN_STEPS * status.flies


@inline
def _is_due(case: _Case) -> bool:
    """Whether it has a step to go that needs no change of the timeline."""
    return case.progress[0].step < min(case.goal, case.next_change - 1)


@jit
def _fly_together(batch: _Batch, gang: int) -> tuple[int, int]:
    """For as long as its cases keep together. Returns where they part, and at which entry."""
    acting, sensing, first = batch.acting_gangs[gang], batch.sensing_gangs[gang], gang * LANES
    while len(acting.places) > 0:
        for i in range(first, first + LANES):
            if not _is_due(batch.cases[i]):
                return _BETWEEN_STEPS, 0
        for i in range(first, first + LANES):
            open_step(batch.acting[i], batch.cases[i].progress[0].step)
        index = run_together(acting)
        if index < len(acting.places) or has_stopped(acting):
            return _IN_ACTING, index
        for i in range(first, first + LANES):
            batch.cases[i].progress[0].step += 1
            open_step(batch.sensing[i], batch.cases[i].progress[0].step)
        index = run_together(sensing)
        if index == 0 or index < len(sensing.places) or has_stopped(sensing):
            return _IN_SENSING, index
    return _BETWEEN_STEPS, 0


@jit
def _fly_alone(batch: _Batch, i: int, place: int, index: int) -> int:
    """From this place and entry. Returns where it has to leave the run."""
    case, acting, sensing = batch.cases[i], batch.acting[i], batch.sensing[i]
    progress = case.progress[0]
    while place != _BETWEEN_STEPS or _is_due(case):
        if place == _BETWEEN_STEPS:
            open_step(acting, progress.step)
        if place != _IN_SENSING:
            if not finishes(acting, index):
                return _IN_ACTING
            progress.step, index = progress.step + 1, 0
            open_step(sensing, progress.step)
        if not finishes(sensing, index):
            return _IN_SENSING
        place, index = _BETWEEN_STEPS, 0
    return _ARRIVED if progress.step >= case.goal else _BETWEEN_STEPS


@kernel
def _fly_cases(tick: StepClock, batch: _Batch, seen: Observations) -> None:
    """Take each run to its goal, or as far as it gets without Python. Observe it while cached."""
    each = len(batch.followers) // len(batch.cases)
    for first in range(0, len(batch.cases), LANES):
        place, index = _BETWEEN_STEPS, 0
        if first // LANES < len(batch.acting_gangs):
            place, index = _fly_together(batch, first // LANES)
        for i in range(first, min(first + LANES, len(batch.cases))):
            case, status = batch.cases[i], batch.status[i]
            status.left = _fly_alone(batch, i, place, index)
            status.at_end = case.progress[0].step == case.last_step
            observe_rows(seen, i * each, (i + 1) * each)


class Batch:
    """`actions` and the `observer` have a row for each follower, case by case."""

    def __init__(
        self, count: int, names: Sequence[str], steps: int, has_torque: bool, run_steps: int
    ) -> None:
        """An action is held for `steps`, and a run takes about `run_steps`."""
        self._names, size = names, count * len(names)
        gangs = count // LANES if count * run_steps >= _WORTH_GANGS and not interpreting() else 0
        self._batch = batch = _Batch(
            cases=Rows(_Case, count),
            status=Rows(_Status, count),
            acting=Rows(Handle, count),
            sensing=Rows(Handle, count),
            acting_gangs=Rows(Gang, gangs),
            sensing_gangs=Rows(Gang, gangs),
            followers=Rows(_Follower, size),
            actions=Rows(Action, size),
            steps=steps,
            has_torque=has_torque,
        )
        for handles, own in (
            (batch.acting, batch.acting_gangs),
            (batch.sensing, batch.sensing_gangs),
        ):
            for gang, members in zip(own, np.split(handles.raw, range(LANES, count, LANES))):
                gang.members = Rows(Handle, LANES, members)
        self._ganger, self._to_join = Ganger(), set[int]()
        self.actions, self.observer = batch.actions.raw, Observer(size)
        self.flies, self._left, self.at_end = batch.status.raw.view(np.int64).T
        self.runs: dict[int, SteppedRun] = {}
        self._linked: dict[int, Program] = {}  # The acting half to which each case points
        flying = [] if interpreting() else [_fly_cases.bind(batch, self.observer.state)]
        self._step = Program([_give_actions.bind(batch), *flying], 1)

    def put(self, index: int, run: SteppedRun) -> None:
        """Make a run that has just begun one of the cases, and take its followers' seats."""
        self.runs[index] = run
        for name in self._names:
            run.halves.seats[name].take(True)
        self._point_at(index)

    def step(self) -> list[int]:
        """Fly the cases that `flies` marks. Returns those that have failed."""
        if self._to_join:
            self._join_gangs()
        self._step.run(0)
        if not self._left.any():
            return []
        unfinished = np.flatnonzero(self._left).tolist()
        for index in unfinished:
            self.runs[index].attempt(partial(self._finish, index))
        self.observer.observe()
        return [index for index in unfinished if self.runs[index].done]

    def _finish(self, index: int) -> None:
        run, left, goal = self.runs[index], self._left[index], self._batch.cases[index].goal
        if left == _IN_ACTING:
            run.halves.acting.resume()
            run.go_on()
        elif left == _IN_SENSING:
            run.halves.sensing.resume()
        while run.progress.step < goal and not run.done:
            run.advance()
        self._point_at(index)

    def _point_at(self, index: int) -> None:
        """A change of the timeline gives a run new programs and new structs."""
        run, case = self.runs[index], self._batch.cases[index]
        case.next_change = run.halves.next_change
        self.at_end[index] = run.progress.step == run.scenario.steps
        if self._linked.get(index) is run.halves.acting:
            return
        self._linked[index] = run.halves.acting
        case.progress, case.last_step = alone(run.progress), run.scenario.steps
        if not interpreting():
            hold(self._batch.acting[index], run.halves.acting)
            hold(self._batch.sensing[index], run.halves.sensing)
        self._to_join.add(index // LANES)
        for place, name in enumerate(self._names, index * len(self._names)):
            seat, follower = run.halves.seats[name], self._batch.followers[place]
            follower.wanted = alone(seat.outputs.wanted)
            truth, reference = (run.bus.buffer(f"/{name}/{t}") for t in ("truth", "reference"))
            self.observer.watch(place, seat.inputs.gathered, truth, reference)
            first = run.first_crafts[name]
            follower.max_force, follower.max_torque = first.max_force, first.max_torque

    def _join_gangs(self) -> None:
        batch, count = self._batch, len(self._batch.acting_gangs)
        for gang in self._to_join.intersection(range(count)):
            own, following = (
                [self.runs[number * LANES + lane].halves for lane in range(LANES)]
                for number in (gang, (gang + 1) % count)
            )
            for name, gangs in (("acting", batch.acting_gangs), ("sensing", batch.sensing_gangs)):
                programs = ([getattr(halves, name) for halves in row] for row in (own, following))
                self._ganger.join(gangs[gang], *programs)
        self._to_join.clear()
