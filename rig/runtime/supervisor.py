"""Starts the processes, watches them, restarts the ones that fail, and stops them in order."""

import signal
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Literal

import zmq

from hardware_configs.errors import InputError
from rig.runtime import priority
from rig.runtime.bus import Publisher, Subscriber
from rig.runtime.child import Child
from rig.runtime.lifeline import Start, Stop
from rig.runtime.messages.base import Message
from rig.runtime.messages.system import Alarm, Ended, Finish, Health, Heartbeat, Operator, Restart
from rig.runtime.node import Messages, Node
from rig.runtime.plan import SUPERVISOR, Plan

_TRIES_A_MINUTE = 3
_STOP_LIMIT_S = 15.0
_RESTART_NOTICE_S = 20.0


class Supervisor:
    """Runs one session. `observer` is a node of the supervisor's own, such as a status line."""

    def __init__(self, plan: Plan, observer: Node) -> None:
        self._plan, self._observer = plan, observer
        self._children: list[Child] = []
        self._failures: defaultdict[str, list[float]] = defaultdict(list)
        self._waiting: dict[str, float] = {}
        self._notices: dict[str, float] = {}
        self._ending: Finish | None = None
        self._told_of_priority = False
        self._late_failures: list[str] = []

    def run(self, on_ready: Callable[[int, str], None], seconds: float | None = None) -> Ended:
        """Once all are ready, call `on_ready(start_ns, started)`, and run until the end.

        Raises InputError, without having called it, if a process cannot start.
        """
        plan, folder = self._plan, Path(self._plan.private_folder)
        plan.save()
        with ExitStack() as stack:
            stack.enter_context(stopping_on_signals(self._end))
            context = stack.enter_context(zmq.Context())
            kinds: list[type[Message]] = [Operator, Finish, Heartbeat, *self._observer.subscribes]
            self._publisher = stack.enter_context(
                closing(Publisher(context, folder, SUPERVISOR, 0))
            )
            self._inbox = stack.enter_context(
                closing(Subscriber(context, folder, plan.senders(), kinds, SUPERVISOR))
            )
            stack.callback(self._stop_all)
            self._bring_up()
            self._start = Start(time.monotonic_ns(), datetime.now().astimezone().isoformat())
            on_ready(self._start.start_ns, self._start.started)
            finish = self._watch(seconds)
            ended = Ended(finish.t_ns, finish.reason, finish.failed)
            self._publisher.publish(ended)
            self._send(self._observer.stop(ended.t_ns))
        if self._late_failures:
            return Ended(ended.t_ns, " ".join([ended.reason, *self._late_failures]), failed=True)
        return ended

    def _bring_up(self) -> None:
        for spec in self._plan.processes:
            self._children.append(Child(spec, self._plan))
        devices = [child for child in self._children if child.spec.is_device]
        drivers = [child for child in self._children if child.spec.needs_devices]
        for child in self._children:
            if child not in drivers:
                child.build()
        self._wait_until(lambda: all(child.built for child in devices))
        for child in drivers:
            child.build()
        self._wait_until(lambda: all(child.ready for child in self._children))
        listeners = self._plan.listeners(SUPERVISOR)
        self._wait_until(lambda: not self._publisher.wait_for(listeners, timeout_s=0))

    def _wait_until(self, done: Callable[[], bool]) -> None:
        while not done():
            time.sleep(0.005)
            if self._ending:
                raise InputError("Stopped before the session began; nothing was recorded.")
            for child in self._children:
                if trouble := child.trouble():
                    raise InputError(trouble)

    def _watch(self, seconds: float | None) -> Finish:
        end_ns = self._start.start_ns + round(seconds * 1e9) if seconds else None
        for child in self._children:
            child.start(self._start)
        self._send(self._observer.start(self._start.start_ns))
        tick_due_ns = last_ns = time.monotonic_ns()
        while self._ending is None:
            now_ns = time.monotonic_ns()
            if end_ns and now_ns >= end_ns:
                return Finish(end_ns, "The set time was reached.")
            for child in self._children:
                if now_ns - last_ns > 0.4e9:
                    # The whole computer stalled, so silence proves nothing.
                    child.give_time()
                self._tend(child)
            last_ns = now_ns
            if now_ns >= tick_due_ns:
                tick_due_ns = now_ns + 500_000_000
                self._report_health(now_ns)
                self._send(self._observer.tick(now_ns))
            time.sleep(0.025)
            self._read_bus()
            self._publisher.serve()
        return self._ending

    def _read_bus(self) -> None:
        for message in self._inbox.messages():
            now_ns = time.monotonic_ns()
            if isinstance(message, self._observer.subscribes):
                self._send(self._observer.handle(message, now_ns))
            match message:
                case Finish(reason=reason, failed=failed):
                    self._end(reason, failed=failed)
                case Operator(action="stop"):
                    self._end("The operator stopped it.")
                case Heartbeat(process="task", realtime=False) if not self._told_of_priority:
                    self._told_of_priority = True
                    if self._plan.rig.realtime:
                        self._send(
                            [Alarm(now_ns, "priority", priority.WITHOUT_REALTIME, "warning")]
                        )

    def _tend(self, child: Child) -> None:
        name = child.spec.name
        if name in self._waiting:
            if time.monotonic() >= self._waiting[name]:
                del self._waiting[name]
                child.spawn()
                child.build()
        elif trouble := child.trouble():
            self._recover(child, trouble)
        elif child.ready and not child.started:
            child.start(self._start)
            text = f"The {name} process failed and was restarted."
            self._send([Alarm(time.monotonic_ns(), f"{name} process", text, "warning")])
            self._notices[name] = time.monotonic() + _RESTART_NOTICE_S

    def _recover(self, child: Child, trouble: str) -> None:
        name, now, now_ns = child.spec.name, time.monotonic(), time.monotonic_ns()
        never_came_back = not child.started
        child.kill()
        child.started = False
        self._notices.pop(name, None)
        self._failures[name] = [then for then in self._failures[name] if now - then < 60] + [now]
        hopeless = never_came_back or len(self._failures[name]) > _TRIES_A_MINUTE
        if hopeless and child.spec.essential:
            self._send([Alarm(now_ns, f"{name} process", f"{trouble} The session is ending.")])
            self._end(trouble, failed=True)
            return
        delay_s = 10.0 if hopeless else 0.0
        plan = f"Trying again in {delay_s:.0f} s." if hopeless else "Restarting it."
        self._send([Restart(now_ns, name, trouble)])
        self._send([Alarm(now_ns, f"{name} process", f"{trouble} {plan}")])
        self._waiting[name] = now + delay_s

    def _report_health(self, now_ns: int) -> None:
        def state(child: Child) -> Literal["running", "restarting", "failed"]:
            if child.spec.name in self._waiting:
                return "failed"
            return "running" if child.started else "restarting"

        states = {child.spec.name: state(child) for child in self._children}
        restarts = {child.spec.name: child.life for child in self._children}
        self._send([Health(now_ns, states, restarts)])
        for name, until in list(self._notices.items()):
            if time.monotonic() > until:
                del self._notices[name]
                self._send([Alarm(now_ns, f"{name} process", "", active=False)])

    def _stop_all(self) -> None:
        def order(child: Child) -> int:
            return child.spec.stop_order

        for _, group in groupby(sorted(self._children, key=order), key=order):
            children = list(group)
            running = [child for child in children if child.started]
            for child in running:
                child.lifeline.send(Stop())
            deadline = time.monotonic() + _STOP_LIMIT_S
            while time.monotonic() < deadline and not all(c.has_exited() for c in running):
                time.sleep(0.005)
            for child in children:
                child.kill()
                if child in running and child.failure:
                    self._late_failures.append(child.failure)

    def _send(self, messages: Messages) -> None:
        for message in messages:
            self._publisher.publish(message)

    def _end(self, reason: str, *, failed: bool = False) -> None:
        self._ending = self._ending or Finish(time.monotonic_ns(), reason, failed)


@contextmanager
def stopping_on_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Call `stop` with the reason in words, rather than die."""
    reasons: dict[int, str] = {
        signal.SIGINT: "Ctrl-C stopped it.",
        signal.SIGTERM: "SIGTERM stopped it.",
        signal.SIGHUP: "Its terminal was closed.",
    }
    before = {
        number: signal.signal(number, lambda caught, _: stop(reasons[caught]))
        for number in reasons
        # Under `nohup`, a hang-up is meant to be ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
