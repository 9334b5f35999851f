"""Stands in for Python when the plug-in starts a worker: hands its pipes to `fork_server.py`, and ends when that does.

python fork_client.py ADDRESS PYTHON'S ARGUMENTS
"""

import marshal
import os
import socket
import sys

WORKER = "textureshop_core.worker"

if __name__ == "__main__":
    address, *arguments = sys.argv[1:]
    if WORKER not in arguments:
        os.execv(sys.executable, [sys.executable, *arguments])
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
        server.connect(address)
        message = marshal.dumps((arguments[arguments.index(WORKER) + 1 :], dict(os.environb)))
        socket.send_fds(server, [message], [0, 1, 2])
        server.recv(1)
