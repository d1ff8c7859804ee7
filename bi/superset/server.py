"""A throwaway Superset on loopback, from an environment of its own."""

import os
import secrets
import socket
import subprocess
import sys
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
USER = "admin"


@dataclass(frozen=True)
class Server:
    url: str
    password: str


def install(environment: Path) -> None:
    """Install the pinned Superset, unless the environment has a Superset already."""
    if (environment / "bin" / "superset").exists():
        return
    print(f"Installing Superset in {environment}", flush=True)
    venv.create(environment, with_pip=True)
    pip = [str(environment / "bin" / "python"), "-m", "pip"]
    subprocess.run([*pip, "install", "--quiet", "-r", str(HERE / "requirements.txt")], check=True)


@contextmanager
def serving(environment: Path, home: Path, dashboard: Path) -> Iterator[Server]:
    """Set up Superset in `home`, import the zipped dashboard, and serve it until the block ends."""
    programs = environment.absolute() / "bin"
    password = secrets.token_hex(16)
    variables = {
        **{name: value for name, value in os.environ.items() if not name.startswith(("SUPERSET", "PYTHON"))},
        "SUPERSET_HOME": str(home),
        "SUPERSET_CONFIG_PATH": str(HERE / "superset_config.py"),
        "SUPERSET_SECRET_KEY": secrets.token_hex(32),
    }
    admin = f"--username {USER} --password {password} --firstname A --lastname B --email admin@example.org"
    for step in (
        ["db", "upgrade"],
        ["fab", "create-admin", *admin.split()],
        ["init"],
        ["import-dashboards", "--path", str(dashboard), "--username", USER],
    ):
        print("superset", step[0], flush=True)
        command = [str(programs / "superset"), *step]
        done = subprocess.run(command, env=variables, cwd=home, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
    # Requests wait in this socket's queue until the server is up.
    with socket.create_server(("127.0.0.1", 0)) as listener, (home / "server.log").open("w") as log:
        command = [str(programs / "gunicorn"), "--bind", f"fd://{listener.fileno()}", "--threads", "4"]
        command += ["--timeout", "300", "--no-control-socket", "superset.app:create_app()"]
        with subprocess.Popen(
            command, env=variables, cwd=home, pass_fds=[listener.fileno()], stdout=log, stderr=log
        ) as process:
            try:
                yield Server(f"http://127.0.0.1:{listener.getsockname()[1]}", password)
            finally:
                process.terminate()
