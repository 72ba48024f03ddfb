"""PgBouncer and nginx on loopback, each with the configuration that docs/deployment.md gives."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from tests.support.processes import free_port, wait_until
from tests.support.programs import debian_program

MANUAL = Path(__file__).parents[2] / "docs" / "deployment.md"


def from_the_manual(language, replacements):
    (block,) = re.findall(rf"^```{language}\n(.*?)^```$", MANUAL.read_text(), re.MULTILINE | re.DOTALL)
    for old, new in replacements.items():
        assert old in block, old
        block = block.replace(old, str(new))
    return block


class _Server:
    def __init__(self):
        self.port, self.folder = free_port(), Path(tempfile.mkdtemp(prefix="cppi-between-"))

    def _start(self, *command):
        # PgBouncer refuses to run as root.
        owner = "nobody" if os.geteuid() == 0 else None
        for path in (self.folder, *self.folder.iterdir()) if owner else ():
            shutil.chown(path, owner)
        with (self.folder / "output").open("w") as output:
            self._process = subprocess.Popen(command, user=owner, cwd=self.folder, stdout=output, stderr=output)
        wait_until(self._listens, what=command[0])

    def _listens(self):
        assert self._process.poll() is None, (self.folder / "output").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()
        shutil.rmtree(self.folder)


class PgBouncer(_Server):
    """In transaction mode before one database of a `Postgres`. With few sessions, so that clients must share them."""

    def __init__(self, direct_url, sessions=2):
        program, direct = debian_program("pgbouncer"), urlsplit(direct_url)
        super().__init__()
        target = f"host={parse_qs(direct.query)['host'][0]} dbname={direct.path[1:]}"
        changes = {"host=db.internal": target, "6432": self.port, "/etc/pgbouncer": self.folder}
        changes["default_pool_size = 20"] = f"default_pool_size = {sessions}"
        (self.folder / "pgbouncer.ini").write_text(from_the_manual("ini", changes) + "unix_socket_dir =\n")
        (self.folder / "userlist.txt").write_text('"postgres" "secret"\n')
        self.url = f"postgresql://postgres:secret@127.0.0.1:{self.port}/cppi"
        self._start(program, "pgbouncer.ini")


class Nginx(_Server):
    """Offers a service on `upstream_port` at `url`, over TLS with a certificate of its own making."""

    def __init__(self, upstream_port):
        program = debian_program("nginx")
        super().__init__()
        self.url, self.certificate = f"https://localhost:{self.port}/risk/cppi", make_certificate(self.folder)
        changes = {"443": f"127.0.0.1:{self.port}", "/etc/cppi": self.folder, ":8000;": f":{upstream_port};"}
        temporary = "".join(f"{use}_temp_path {use};" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        http = f"http {{ access_log off; {temporary} {from_the_manual('nginx', changes)} }}"
        (self.folder / "nginx.conf").write_text(f"daemon off; pid nginx.pid; events {{}} {http}")
        self._start(program, "-p", self.folder, "-c", "nginx.conf", "-e", "stderr")


def make_certificate(folder):
    """A self-signed `tls.crt` for localhost, beside its `tls.key`."""
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -keyout tls.key -out tls.crt"
    names = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"]
    subprocess.run([debian_program("openssl"), *command.split(), *names], cwd=folder, capture_output=True, check=True)
    return folder / "tls.crt"
