"""Starts the plug-in's workers by forking one process that has already imported the core and loaded its kernels.

    python fork_server.py ADDRESS

That spares each run most of its cost on a small picture. Each worker is still a process of its own, with the plug-in's
pipes and variables, and nothing cached. `fork_client.py` stands in for it as the plug-in's child.
"""

import marshal
import os
import signal
import socket
import sys
import tempfile
import threading

# A fork would inherit thread pools without their threads.
ONE_THREAD = dict.fromkeys(["NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"], "1")
LONGEST_MESSAGE = 1 << 20


def warm_up():
    import textureshop_core.worker.session
    from textureshop_core import samples
    from textureshop_core.tools import TOOLS

    for tool in TOOLS.values():
        tool.load_pipeline()
    textureshop_core.retexture(
        samples.photo()[::3, ::3], samples.plaid(), mask=samples.mask()[::3, ::3], refine_edges=True
    )
    for thread in threading.enumerate():
        if thread is not threading.current_thread():
            thread.join()


def become_worker(client):
    from textureshop_core.worker.server import serve

    message, streams, _, _ = socket.recv_fds(client, LONGEST_MESSAGE, 3)
    arguments, variables = marshal.loads(message)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.environb.clear()
    os.environb.update(variables)
    os.environ.update(ONE_THREAD)
    tempfile.tempdir = None
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    serve(*arguments)


def main(address):
    os.environ.update(ONE_THREAD)
    warm_up()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that workers leave no zombies
    threading.Thread(target=lambda: os.read(0, 1) or os._exit(0), daemon=True).start()  # ends with the tests
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.bind(address)
        listener.listen()
        print("ready", flush=True)
        while True:
            with listener.accept()[0] as client:
                if os.fork() == 0:
                    try:
                        become_worker(client)
                    finally:
                        os._exit(1)


if __name__ == "__main__":
    main(sys.argv[1])
