"""Running a publisher's weights through an ONNX graph of ours, in which every weight is an input."""

import json
import os
import threading
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

from ..imaging.arrays import Array
from ..imaging.threads import thread_count
from .catalogue import Model
from .errors import ModelUnavailable
from .store import OFF_VARIABLE, has_runtime, model_state, read_model, switched_off

HEADER_LENGTH_BYTES = 8  # a safetensors file starts with the length of its JSON header
TENSOR_TYPES = {"F32": "<f4", "F16": "<f2", "I64": "<i8"}
LOG_ERRORS_ONLY = 3  # ONNX Runtime's severity level
# With more, ONNX Runtime cuts a small matrix product into strips so narrow that it sums them in another order, and the
# result would depend on the thread count.
MOST_THREADS = 4


class Network:
    """A graph and the weights that it names. Any number of threads may run it at once."""

    def __init__(self, model: Model, graph: Path, tensors: dict[str, Array] | None = None) -> None:
        """Read the model's file, unless another graph of the same model lends its `tensors`."""
        self.tensors: dict[str, Array] = tensors or read_safetensors(_prepare(model)[1])
        onnxruntime = _import_onnxruntime(model)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = min(thread_count(), MOST_THREADS)
        options.log_severity_level = LOG_ERRORS_ONLY
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # other stages want the cores too
        self._session = onnxruntime.InferenceSession(graph.read_bytes(), options, providers=["CPUExecutionProvider"])
        self._run_options = onnxruntime.RunOptions()  # gives working memory back: SAM's would be a quarter of a GB
        self._run_options.add_run_config_entry("memory.enable_memory_arena_shrinkage", "cpu:0")
        names = (each.name for each in self._session.get_inputs())
        self._weights = {name: self.tensors[name] for name in names if name in self.tensors}

    def run(self, inputs: Mapping[str, Array]) -> list[Array]:
        """Return the graph's outputs for its other inputs, by name. The GIL is released meanwhile."""
        return self._session.run(None, {**self._weights, **inputs}, self._run_options)


_loaded: dict[tuple[Model, Path], tuple[tuple[str, int], Network]] = {}
_loading = threading.Lock()


def load_network(model: Model, graph: Path) -> Network:
    """Return the network, which stays loaded until its file or the thread count changes. Raise ModelUnavailable."""
    with _loading:
        key, state = (model, graph), (model_state(model), thread_count())
        if key not in _loaded or _loaded[key][0] != state:
            _loaded.pop(key, None)
            lent = (
                network.tensors
                for (its_model, _), (its_state, network) in _loaded.items()
                if (its_model, its_state) == (model, state)
            )
            _loaded[key] = state, Network(model, graph, next(lent, None))
        return _loaded[key][1]


def check_model(model: Model) -> None:
    """Raise the ModelUnavailable that loading the model would, if any."""
    _prepare(model)


def read_safetensors(contents: Array) -> dict[str, Array]:
    """Return the tensors of a safetensors file, given as uint8 (size,), as views. Its checksum vouches for its form."""
    data_start = HEADER_LENGTH_BYTES + int.from_bytes(contents[:HEADER_LENGTH_BYTES].tobytes(), "little")
    header = json.loads(contents[HEADER_LENGTH_BYTES:data_start].tobytes())
    header.pop("__metadata__", None)
    data = contents[data_start:]
    return {
        name: data[slice(*entry["data_offsets"])].view(TENSOR_TYPES[entry["dtype"]]).reshape(entry["shape"])
        for name, entry in header.items()
    }


def _prepare(model: Model) -> tuple[ModuleType, Array]:
    """Return ONNX Runtime and the model's checked file."""
    if not has_runtime() and not switched_off():
        raise ModelUnavailable(
            f"The {model.title} model needs ONNX Runtime, which is not installed. Run "
            "Textureshop's installer again, which chooses a Python that has it."
        )
    contents = read_model(model)
    return _import_onnxruntime(model), contents


def _import_onnxruntime(model: Model) -> ModuleType:
    # Its official builds send usage events to Microsoft, unless this is set before it starts.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    try:
        import onnxruntime
    except (ImportError, OSError) as error:
        reason = " ".join(str(error).split())
        raise ModelUnavailable(
            f"The {model.title} model needs ONNX Runtime, which does not load ({reason}). Run "
            f"Textureshop's installer again, or set {OFF_VARIABLE}=1."
        ) from error
    onnxruntime.disable_telemetry_events()  # for older Windows builds, which ignore the variable
    return onnxruntime
