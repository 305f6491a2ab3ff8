"""The real `vitl drive` in a terminal of its own, against the simulated car on a pty."""

import functools
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

from tests.support import ROOT, on_a_thread
from vitl.model.plan_file import save_plan
from vitl.model.run import load_record
from vitl.sim.parameters import draw_car
from vitl.sim.server import OWN_PTY, serve

PATIENCE = 60.0  # s, for a busy machine
# Opening a terminal as the leader of a new session makes it the controlling one, as at a login.
LOGIN = "import os, sys; os.close(os.open(os.ttyname(0), os.O_RDWR)); os.execv(sys.argv[1], sys.argv[1:])"


def wait_for(condition, terminal=None):
    """Gives up a second after the terminal's command has ended."""
    end = time.monotonic() + PATIENCE
    while not (found := condition()):
        if terminal and terminal.process.poll() is not None:
            end = min(end, time.monotonic() + 1)
        assert time.monotonic() < end, f"waited in vain\n{terminal.screen[-2000:] if terminal else ''}"
        time.sleep(0.01)
    return found


def unless_the_machine_stalls(test):
    """A machine that stands still for 0.1 s rightly stops the car. Such a test gets two more tries."""

    @functools.wraps(test)
    def tries(tmp_path, **keys):
        for left in (2, 1, 0):
            folder = tmp_path / f"try-{left}"
            folder.mkdir()
            try:
                return test(folder, **keys)
            except AssertionError:
                reasons = " ".join(str(load_record(path.parent).reason) for path in folder.rglob("run.json"))
                if not (left and re.search("ran late|is stale", reasons)):
                    raise
        return None

    return tries


@contextmanager
def bench(plan, link=OWN_PTY, **sim):
    """The car on a thread. `.taken` has each (monotonic time, demand) that reached it."""
    with serve(plan, plan.scene.profile, draw_car(1, sim), link=link) as server:
        server.car, server.taken = server.bench.car, []
        take = server.car.take
        server.car.take = lambda demand: (server.taken.append((time.monotonic(), demand)), take(demand))
        with on_a_thread(lambda done: server.run(done.is_set)):
            yield server


class Terminal:
    """`screen` is all that the command has printed."""

    def __init__(self, arguments, folder, module="vitl"):
        self.screen, self.folder = "", folder
        self.master, self.slave = os.openpty()
        command = [sys.executable, "-c", LOGIN, sys.executable, "-m", module, *map(str, arguments)]
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self.slave)
        environment = {**os.environ, "TERM": "xterm", "COLUMNS": "200", "PYTHONPATH": str(ROOT)}
        self.process = subprocess.Popen(
            command, cwd=folder, env=environment, start_new_session=True, **streams
        )
        os.set_blocking(self.master, False)
        self._closed = threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        while not self._closed.wait(0.02):
            with suppress(OSError):
                self.screen += os.read(self.master, 65536).decode(errors="replace")

    def expect(self, text):
        wait_for(lambda: text in self.screen, self)

    def type(self, text):
        os.write(self.master, text.encode())

    def hang_up(self):
        if not self._closed.is_set():
            self._closed.set()
            self._reader.join()
            os.close(self.master)
            os.close(self.slave)

    def close(self):
        self.process.kill()
        self.process.wait()
        self.hang_up()

    @property
    def exit_code(self):
        return self.process.wait(PATIENCE)

    @property
    def run(self):
        (folder,) = (self.folder / "runs").iterdir()
        return folder

    @property
    def record(self):
        return load_record(self.run)


def link_flags(interface, channel):
    return ["--interface", interface, "--channel", channel]


@contextmanager
def driving(plan, folder, *flags, gnss=False, **sim):
    """The bench, and the terminal in which `vitl drive` has just been started against it."""
    save_plan(plan, folder / "plan.json")
    with bench(plan, **sim) as server:
        link = link_flags(server.link.interface, server.link.channel)
        terminal = Terminal(["drive", *link, *flags, *(["--gnss", server.gnss] if gnss else [])], folder)
        try:
            yield server, terminal
        finally:
            terminal.close()
