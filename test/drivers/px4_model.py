"""The rules by which PX4's commander takes an offboard program, with PX4's own numbers."""

import math

POSITION_MODE, OFFBOARD_MODE = 2, 14


class Commander:
    def __init__(self, system_id=7):
        self.system_id, self.armed, self.mode, self.failsafe = (
            system_id,
            False,
            POSITION_MODE,
            False,
        )
        self.healthy, self.heartbeat = True, -math.inf
        self.flew_itself = False  # It was armed in a mode in which its own controllers thrust

    def command(self, now, command, param1, param2):
        """Returns the result for the acknowledgement."""
        signal = now - self.heartbeat < 1.0
        if (command, param1, param2) == (176, 1, 6):
            if self.armed and not signal:
                return 1
            self.mode = OFFBOARD_MODE
        elif (command, param1) == (400, 1):
            if not self.healthy or (self.mode == OFFBOARD_MODE and not signal):
                return 1
            self.armed = True
        elif (command, param1) == (400, 0):
            if self.armed and param2 != 21196:  # It never counts as landed
                return 1
            self.armed = False
        else:
            return 3
        return 0

    def status(self, now):
        """The failsafe flag clears as soon as position mode is the selected one."""
        if self.armed and self.mode == OFFBOARD_MODE and now - self.heartbeat > 1.0:
            self.mode = POSITION_MODE
        self.flew_itself |= self.armed and self.mode != OFFBOARD_MODE
        return {
            "arming_state": 2 if self.armed else 1,
            "nav_state": self.mode,
            "failsafe": self.failsafe,
            "system_id": self.system_id,
            "component_id": 1,
        }
