"""A rolling fleet on simulated time with all that can befall a live one, and a real log."""

import copy
import random

from gridgossip.fleet.supervisor import Supervisor
from gridgossip.model.settings import Settings
from gridgossip.runlog import RunLog, audit, read_run
from gridgossip.runs.live import manifest
from gridgossip.runs.simulation import Simulation
from gridgossip.runs.simulation.world import Board
from gridgossip_agent.links import mqtt
from rigs.live import scenario_of

WILL_MS = 1500 * mqtt.KEEP_ALIVE_S  # of silence, after which the broker hangs up
GIVE_UP_MS = mqtt.ANSWER_MS + mqtt.PING_MS  # and after which a board does
_READ_AT_ONCE = 20  # messages between two steps, as a full receive buffer holds


class MortalBoard(Board):
    """Its link behaves as TCP does: what is held up arrives later, until one end gives up."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.is_dead = False
        self.frozen = self._held_up = self._hung_up = False
        self._incoming, self._outgoing = [], []
        self._connections = 0

    @property
    def is_well(self):
        return self.connected and not (self.is_dead or self._held_up)

    def freeze(self, milliseconds):
        self.frozen = True
        self._hold_up(milliseconds)

    def partition(self, milliseconds):
        self._hold_up(milliseconds)
        if milliseconds > GIVE_UP_MS:
            self._later(GIVE_UP_MS, self._notice)

    def die(self):
        if not self.is_dead:
            if self._held_up and not self._hung_up:
                self._broker.publish(*self._will, retain=True)
            self.unplug(will=self.connected and not self._held_up)
            self.is_dead = True

    def lose_broker(self):
        self._connections += 1
        self._hung_up = True
        self._notice()

    def reconnect(self):
        if self.is_dead:
            return
        self._connections += 1
        self._incoming, self._outgoing = [], []
        self.connected, self.frozen, self._held_up, self._hung_up = True, False, False, False
        for topic in sorted(self._topics):
            self._broker.unsubscribe(topic, self._deliver)
            self._broker.subscribe(topic, self._deliver)
        self.agent.on_connect()
        self._wake(0)

    def publish(self, topic, payload, retain=False):
        if self._held_up:
            self._outgoing.append((topic, payload, retain))
        elif self.connected:
            super().publish(topic, payload, retain)
        return self.connected

    def _later(self, milliseconds, action):
        connection = self._connections
        self._time.after(
            milliseconds, lambda: self.is_dead or connection != self._connections or action()
        )

    def _hold_up(self, milliseconds):
        self._held_up = True
        if milliseconds > WILL_MS:
            self._later(WILL_MS, self._hang_up)
        self._later(milliseconds, self._release)

    def _hang_up(self):
        self._hung_up = True
        self._broker.publish(*self._will, retain=True)

    def _notice(self):
        self.connected = False
        self._wake(0)

    def _release(self):
        was_frozen, self.frozen = self.frozen, False
        if not self._hung_up:
            self._held_up = False
            for message in self._outgoing:
                self.publish(*message)
        if was_frozen or not self._hung_up:
            for count, (topic, payload) in enumerate(self._incoming, 1):
                super()._deliver(topic, payload)
                if count % _READ_AT_ONCE == 0:
                    self.agent.step()
        self._incoming, self._outgoing = [], []
        self._wake(0)
        if self._hung_up:
            self._later(1, self._notice)
            self._later(mqtt.FIRST_RETRY_MS, self.reconnect)

    def _deliver(self, topic, payload):
        if self._hung_up:
            return
        if self._held_up:
            self._incoming.append((topic, payload))
        else:
            super()._deliver(topic, payload)

    def _step(self, due_at):
        if due_at != self._wake_at:
            return
        if self.frozen or self.is_dead:
            self._wake_at = None
        elif self.connected:
            super()._step(due_at)
        else:
            self._wake_at = None
            self._wake(self.agent.step())


class Chaos(Simulation):
    """Use it in a `with`. Afterwards `logged` is the run as its log has it."""

    _board_type = MortalBoard

    def __init__(self, fleet, path="run.sqlite", speed=1.0, seed=0):
        self.fleet, self._path, self._seed = copy.deepcopy(fleet), path, seed
        scenario = scenario_of(fleet)
        settings = Settings(scenario.method, rolling=True, speed=speed)
        super().__init__(scenario, settings, seed=seed)
        self.broker_is_up = True
        self._open_log(resume=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.recorder.finish(self.supervisor.finish())
        self._log.close()
        self.logged = read_run(self._path)

    def pass_time(self, seconds):
        self.run_until(lambda: False, seconds)

    def edit(self):
        """Apply what has been changed in `fleet`."""
        steering = self.supervisor.steering
        steering.reconfigure(steering.prepare(scenario_of(self.fleet)))
        self._match_boards()

    def kill_host(self):
        host = self.supervisor
        digest = manifest.digest(host.provisioner)
        self._manifest = manifest.write(host, digest, self._log.path, self.seconds), self.seconds
        self.host_is_up = False
        self._log.close()

    def restart_host(self):
        payload, written = self._manifest
        old = manifest.read(payload)
        old = _Aged(**vars(old) | {"written": self.seconds - written})
        self._seed += 1_000_003
        self.supervisor = host = Supervisor(
            scenario_of(self.fleet),
            self.supervisor.settings,
            self.broker.publish,
            lambda: self.seconds,
            self.recorder,
            self.boards,
            random.Random(self._seed),
        )
        self._open_log(resume=True)
        host.view.earlier_rounds = self._log.last_round
        manifest.resume(host, old, self._log.path, self.seconds)
        self.host_is_up = True
        self._send_retained()
        self._match_boards()
        host.start()

    def kill_broker(self):
        self.broker_is_up = False
        self.broker.retained.clear()
        self.supervisor.on_disconnect()
        for board in self.boards.values():
            board.lose_broker()

    def restart_broker(self, chance):
        self.broker_is_up = True
        self.broker.retained.clear()
        self.supervisor.on_connect()
        for board in self.boards.values():
            self.time.after(chance.randrange(mqtt.LAST_RETRY_MS), board.reconnect)

    def cut_power(self, seconds, persists):
        """Host, broker and boards die at once. The broker and the boards then come back."""
        if self.host_is_up:
            self.kill_host()
        for board in self.boards.values():
            board.lose_broker()  # which leaves no will
            board.die()
        self.pass_time(seconds)
        if not persists:
            self.broker.retained.clear()
        for name in list(self.boards):
            self.plug_in(name)

    def _open_log(self, resume):
        scenario, settings = self.supervisor.problem.scenario, self.supervisor.settings
        logged = {"rolling": True, "simulated": True}
        self._log = RunLog(
            self._path, scenario, method=settings.method, settings=logged, resume=resume
        )
        self._log._db.execute("PRAGMA journal_mode = MEMORY")  # fewer waits for the disk
        self.recorder.write_to(self._log)

    def _send_retained(self):
        for pattern in self.supervisor.subscriptions:
            for name in self.supervisor.roster.names:
                topic = pattern.replace("+", name)
                if topic in self.broker.retained:
                    self.supervisor.on_message(topic, self.broker.retained[topic])

    def _match_boards(self):
        for name in self.boards.keys() - self.fleet["boards"].keys():
            self.boards.pop(name).die()
        for name in self.fleet["boards"]:
            if name not in self.boards:
                self.plug_in(name)


class _Aged(manifest.Manifest):
    age = property(lambda self: self.written)


def untruths(run):
    """What the audit finds that the log does not own up to."""
    return [f"{each.when}: {each.text}" for each in audit(run) if not each.is_admitted]
