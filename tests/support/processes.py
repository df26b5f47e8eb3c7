"""Runs the command line as a user would."""

import json
import socket
import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "gdss_radar"]
ANY_ENDPOINT = ["--publish", "tcp://127.0.0.1:*"]
PATIENCE_S = 20


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, what, patience_s=PATIENCE_S):
    give_up_s = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < give_up_s, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


class Processes:
    def __init__(self, folder):
        self.folder = folder
        self._started = []

    def run(self, *arguments, code=0, **options):
        command = [*COMMAND, *map(str, arguments)]
        result = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=120, **options)
        assert "Traceback" not in result.stderr, result.stderr
        assert result.returncode == code, result.stderr
        return result

    def start(self, *arguments, stdout=subprocess.DEVNULL):
        command = [*COMMAND, *map(str, arguments)]
        self._started.append(
            subprocess.Popen(command, cwd=self.folder, stdout=stdout, stderr=subprocess.PIPE, text=True)
        )
        return self._started[-1]

    def kill_all(self):
        for process in self._started:
            with process:
                process.kill()
