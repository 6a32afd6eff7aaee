"""Delay and loss on the way to and from a controller.

In lockstep every message is delivered. The receiver passes it through a link, which
hands on the newest message that would have arrived by now, with its own step number.
"""

import math
from typing import Annotated, TypeVar

from pydantic import AfterValidator, Field

from formation_ros.core.errors import SettingError
from formation_ros.core.settings import (
    Fraction,
    NotNegative,
    Positive,
    Section,
    Time,
    Whole,
    list_of,
)
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import Command, Message
from formation_ros.kernels.noise import stream, uniform
from formation_ros.kernels.struct import Rows, Struct, Word, copy, words_of
from formation_ros.kernels.vector import ZERO
from formation_ros.vehicle.mission import Mission

MAX_DELAY_STEPS = 50
M = TypeVar("M", bound=Message)


def _ordered(window: tuple[float, float]) -> tuple[float, float]:
    if window[1] <= window[0]:
        raise SettingError("an outage is [start, end]. Make the end later than the start")
    return window


_Moment = Annotated[Time, NotNegative]
_Window = Annotated[tuple[_Moment, _Moment], list_of(2), AfterValidator(_ordered)]


class Outage(Struct):
    start: float
    end: float


class Link(Struct):
    sent: Rows[Word]
    received: Rows[Word]
    queue: Rows[Word]
    delay: int  # Steps
    loss: float
    key: int
    outages: Rows[Outage]


class CommandTimeout(Struct):
    steps: int


class LinkSettings(Section):
    delay_steps: Annotated[Whole, Field(ge=0, le=MAX_DELAY_STEPS)] = 0
    loss: Fraction = 0.0
    leader_outages: list[_Window] = []
    command_timeout: Annotated[Time, Positive] | None = None

    @property
    def faulty(self) -> bool:
        return bool(self.delay_steps or self.loss or self.leader_outages)

    def carry(self, mission: Mission, name: str, topic: str, sent: M, calls: Calls) -> M:
        """Append the link of `topic` to `calls`, and return what comes out of it."""
        windows = self.leader_outages if topic == "leader" else []
        if not (self.delay_steps or self.loss or windows):
            return sent
        received = type(sent)(step=-1)
        link = Link(
            sent=words_of(sent),
            received=words_of(received),
            queue=Rows(Word, (self.delay_steps + 1) * sent.words),
            delay=self.delay_steps,
            loss=self.loss,
            key=stream(mission.seed, name, "link", topic),
            outages=Rows(Outage, len(windows)),
        )
        link.queue.raw.view("int64")[:] = -1
        for outage, window in zip(link.outages, windows, strict=True):
            outage.raw[:] = window
        calls.append(deliver.bind(link))
        return received

    def command_in_force(self, mission: Mission, name: str, sent: Command, calls: Calls) -> Command:
        """The command that the actuators hold: the last to arrive, until it is too old."""
        received = self.carry(mission, name, "command", sent, calls)
        if received is sent and not mission.realtime:
            return sent
        timeout = self.command_timeout or max(0.5, 10.0 * mission.dt)
        held = Command()
        limit = CommandTimeout(steps=self.delay_steps + math.ceil(timeout / mission.dt))
        calls.append(expire.bind(limit, received, held))
        return held


@kernel
def deliver(tick: StepClock, link: Link) -> None:
    """Queue this step's message, and hand on the one that is due unless it is lost."""
    words, slots = len(link.sent), link.delay + 1
    newest, due = tick.step % slots * words, (tick.step + 1) % slots * words
    for i in range(words):
        link.queue[newest + i].value = link.sent[i].value
    lost = uniform(link.key, tick.step, 0) < link.loss
    for i in range(len(link.outages)):
        lost = lost or link.outages[i].start <= tick.time < link.outages[i].end
    # Word 1 is the step. A late message never replaces a newer one, but an equal step does:
    # until the first command comes, an empty one stands in its buffer as step 0.
    if not lost and link.queue[due + 1].value >= max(link.received[1].value, 0):
        for i in range(words):
            link.received[i].value = link.queue[due + i].value


@kernel
def expire(tick: StepClock, limit: CommandTimeout, received: Command, held: Command) -> None:
    """Hold the last command that arrived, and zero in its place once it is too old."""
    copy(held, received)
    if tick.step - received.step > limit.steps:
        held.force = ZERO
        held.torque_body = ZERO
