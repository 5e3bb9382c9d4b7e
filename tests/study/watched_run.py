"""Runs a command in the network namespace that this script is started in, and watches it.

Usage: watched_run.py REPORT COMMAND...  The report is JSON: the requests that a proxy on loopback
was asked for, the addresses listened on, and how many connections found no route.
"""

import ipaddress
import json
import os
import socketserver
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

requests = []


class Recorder(socketserver.StreamRequestHandler):
    def handle(self):
        requests.append(self.rfile.readline().decode().strip())


def listening():
    for table, states in (("tcp", "0A"), ("tcp6", "0A"), ("udp", "07"), ("udp6", "07")):
        with suppress(FileNotFoundError):
            for row in Path("/proc/net", table).read_text().splitlines()[1:]:
                _, local, _, state = row.split()[:4]
                if state == states:
                    raw = bytes.fromhex(local.partition(":")[0])
                    words = b"".join(raw[at : at + 4][::-1] for at in range(0, len(raw), 4))
                    address = ipaddress.ip_address(words)
                    yield str(getattr(address, "ipv4_mapped", None) or address), local[-4:]


def unrouted():
    names, counts = Path("/proc/net/snmp").read_text().splitlines()[:2]
    return int(dict(zip(names.split(), counts.split(), strict=True))["OutNoRoutes"])


def main(report, *command):
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    proxy = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Recorder)
    threading.Thread(target=proxy.serve_forever, daemon=True).start()
    url = f"http://127.0.0.1:{proxy.server_address[1]}"
    os.environ.update({f"{kind}_proxy": url for kind in ("http", "https", "all")})
    os.environ.update({f"{kind}_PROXY": url for kind in ("HTTP", "HTTPS", "ALL")})
    with suppress(OSError):
        urllib.request.urlopen(f"{url}/recorder-works")
    job, ports = subprocess.Popen(command), set()
    while job.poll() is None:
        ports.update(listening())
        time.sleep(0.2)
    found = {"requests": requests, "listening": sorted(ports), "unrouted": unrouted()}
    Path(report).write_text(json.dumps(found))
    return job.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
