"""Flies the cases of one study in this process, and gives a row for each."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence

from pydantic import ValidationError

from formation_ros.core.errors import InputError, RunError, SettingError
from formation_ros.runtime.direct import DirectRun
from formation_ros.runtime.together import GROUP, Together, can_join
from formation_ros.scenario.schema import Scenario
from formation_ros.studies.draws import Cases
from formation_ros.studies.outcomes import INVALID, Row, not_flown, outcome, why_invalid
from formation_ros.studies.reuse import Reuse

# Dask flies cases in threads, and kernels must be loaded one at a time.
BUILDING = threading.Lock()
_FLIGHTS = 100  # What a study that has outlasted its first few cases is taken to have ahead
_GAINS_PER_LOSS = 2  # Flying together saves a third, and flying again wastes the rest
_INVALID = ValidationError, SettingError, InputError, RunError, ArithmeticError


def _build(scenario: Scenario, to_keep: bool) -> DirectRun:
    return DirectRun(scenario, flights=_FLIGHTS if to_keep else 1)


class CaseFlyer:
    """Several threads may share one."""

    def __init__(self, cases: Cases) -> None:
        self._cases, self._reuse = cases, Reuse(cases, _build, at_once=False)
        self._spent: list[DirectRun] = []
        self._groups: list[Together] = []
        self._joins = False
        self._losses = 0  # Groups that had to fly again one by one, less those that did not

    def fly_all(self, cases: Sequence[int]) -> Iterator[Row]:
        """In order. Where they can, several cases fly together."""
        for start in range(0, len(cases), GROUP):
            some = cases[start : start + GROUP]
            worth = self._joins and len(some) == GROUP and self._losses <= 0
            yield from (worth and self._together(some)) or map(self.fly, some)

    def _together(self, cases: Sequence[int]) -> list[Row]:
        """None at all if one of them is invalid or fails."""
        values = [self._cases.draw(case) for case in cases]
        with BUILDING:
            group = self._groups.pop() if self._groups else None
            spent = group.runs if group else [None] * GROUP
            try:
                runs = list(map(self._reuse.run_for, cases, values, spent))
            except _INVALID:
                runs = []
            group = group or (Together(runs, _FLIGHTS) if runs else None)
        summaries = group.fly() if group and runs else None
        self._groups += [group] if group else []
        self._losses += -1 if summaries else _GAINS_PER_LOSS
        rows = zip(cases, map(outcome, summaries or ()), values, strict=False)
        return [self._row(*row) for row in rows]

    def fly(self, case: int) -> Row:
        values, run = self._cases.draw(case), None
        try:
            with BUILDING:
                run = self._spent.pop() if self._spent else None
                run = self._reuse.run_for(case, values, run)
        except _INVALID as error:
            result = not_flown(INVALID, why_invalid(error))
        else:
            result = outcome(run.fly())
        if run and run.checkpoint:
            self._spent.append(run)
            self._joins = self._joins or can_join(run)
        return self._row(case, result, values)

    def _row(self, case: int, result: Row, values: list[float]) -> Row:
        return {"case": case, "seed": self._cases.seed(case), **result, "values": values}


def fly_case(cases: Cases, case: int) -> Row:
    return CaseFlyer(cases).fly(case)
