"""Runs inside GIMP, as a batch script, and does what `remote.py` asks. One start of GIMP thus serves many tests."""

import io
import pickle
import socket
import traceback
from multiprocessing.connection import Connection

from gi.repository import Babl, Gegl, Gimp, Gio

PLAIN = (type(None), bool, int, float, str, bytes, list, tuple, dict)
held = {}


class Pickler(pickle.Pickler):
    def persistent_id(self, value):
        if type(value) in PLAIN:
            return None
        if isinstance(value, tuple):  # the bindings' named tuples
            return list(value)
        held[id(value)] = value
        return id(value)


class Unpickler(pickle.Unpickler):
    def persistent_load(self, number):
        return held[number]


def send(connection, value):
    data = io.BytesIO()
    Pickler(data).dump(value)
    connection.send_bytes(data.getvalue())


def serve(address):
    Gegl.init(None)
    client = socket.socket(socket.AF_UNIX)
    client.connect(address)
    connection = Connection(client.detach())
    send(connection, {"Gimp": Gimp, "Gegl": Gegl, "Gio": Gio, "Babl": Babl})
    while True:
        try:
            function, arguments = Unpickler(io.BytesIO(connection.recv_bytes())).load()
        except EOFError:
            return
        try:
            send(connection, (True, function(*arguments)))
        except Exception:
            send(connection, (False, traceback.format_exc()))
