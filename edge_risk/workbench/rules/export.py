"""Rules as one ONNX graph in standard operators: binning, matching and the similarity fall-back."""

from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray
from onnx import GraphProto, TensorProto, helper, numpy_helper

from edge_risk.models.vprs_rules import UNKNOWN_CODE, WHOLE_DISTANCE, RuleSet
from edge_risk.vehicle.rules_file import FORMAT, FORMAT_KEY, INPUT, LARGEST_BYTES, RuleModel
from firmware_bridge.errors import InputError
from firmware_bridge.files.atomic import replacing

OPSET, IR_VERSION = 13, 7
"""Those of 2020, which every onnxruntime that we allow can load."""


def write_model(model: RuleModel, path: Path) -> None:
    content = to_onnx(model)
    if len(content) > LARGEST_BYTES:
        raise InputError(path, f"the model would exceed {LARGEST_BYTES >> 20} MB", "use fewer attributes")
    with replacing(path, "wb") as file:
        file.write(content)


def to_onnx(model: RuleModel) -> bytes:
    """The same bytes for the same model: nothing of the time, the machine or a library's version."""
    proto = helper.make_model(
        _graph(model.rules),
        ir_version=IR_VERSION,
        opset_imports=[helper.make_opsetid("", OPSET)],
        producer_name="edge-risk",
    )
    fields = {name: msgspec.json.encode(v).decode() for name, v in msgspec.structs.asdict(model).items()}
    helper.set_model_props(proto, {FORMAT_KEY: str(FORMAT), **fields})
    return bytes(proto.SerializeToString(deterministic=True))


def _graph(rules: RuleSet) -> GraphProto:
    node, tensor = helper.make_node, helper.make_tensor_value_info
    nodes = [
        # A value's code is one more than the number of edges below it. NaN fails both limits.
        node("Unsqueeze", [INPUT, "axis_2"], ["column"]),
        node("Greater", ["column", "edges"], ["is_above"]),
        node("Cast", ["is_above"], ["above"], to=TensorProto.INT64),
        node("ReduceSum", ["above", "axis_2"], ["bins"], keepdims=0),
        node("Add", ["bins", "first_rows"], ["known_rows"]),
        node("GreaterOrEqual", [INPUT, "lowest"], ["not_too_low"]),
        node("LessOrEqual", [INPUT, "highest"], ["not_too_high"]),
        node("And", ["not_too_low", "not_too_high"], ["is_known"]),
        node("Where", ["is_known", "known_rows", "unknown_rows"], ["rows"]),
        # A rule whose condition holds is at distance 0, so one search serves for the fall-back too.
        node("Gather", ["distance_table", "rows"], ["distance_parts"]),
        node("ReduceSum", ["distance_parts", "axis_1"], ["distances"], keepdims=0),
        node("ArgMin", ["distances"], ["rule"], axis=1, keepdims=0),
        node("ReduceMin", ["distances"], ["distance"], axes=[1], keepdims=0),
        node("Div", ["distance", "whole_distance"], ["unlikeness"]),
        node("Sub", ["one", "unlikeness"], ["similarity"]),
        node("Gather", ["rule_decisions", "rule"], ["decision"]),
        node("Gather", ["rule_beliefs", "rule"], ["beliefs"]),
    ]
    outputs = [
        tensor("rule", TensorProto.INT64, ["cases"]),
        tensor("similarity", TensorProto.FLOAT, ["cases"]),
        tensor("decision", TensorProto.INT64, ["cases"]),
        tensor("beliefs", TensorProto.FLOAT, ["cases", len(rules.decisions)]),
    ]
    inputs = [tensor(INPUT, TensorProto.DOUBLE, ["cases", len(rules.attributes)])]
    constants = [numpy_helper.from_array(value, name) for name, value in _constants(rules).items()]
    return helper.make_graph(nodes, "vprs_rules", inputs, outputs, constants)


def _constants(rules: RuleSet) -> dict[str, NDArray[Any]]:
    cuts = [attribute.cuts for attribute in rules.attributes]
    width = max(1, *map(len, cuts))
    tables = rules.distance_tables()
    unknown_rows = np.cumsum([UNKNOWN_CODE, *map(len, tables[:-1])], dtype=np.int64)
    lowest, highest = np.array([attribute.limits for attribute in rules.attributes], dtype=np.float64).T
    return {
        "axis_1": np.array([1], dtype=np.int64),
        "axis_2": np.array([2], dtype=np.int64),
        "edges": np.array([[*own, *[np.inf] * (width - len(own))] for own in cuts], dtype=np.float64),
        "lowest": lowest,
        "highest": highest,
        "unknown_rows": unknown_rows,
        "first_rows": unknown_rows + 1,
        "distance_table": np.concatenate(tables).astype(np.float32),
        "whole_distance": np.array(WHOLE_DISTANCE, dtype=np.float32),
        "one": np.array(1, dtype=np.float32),
        "rule_decisions": np.array([rule.decision for rule in rules.rules], dtype=np.int64),
        "rule_beliefs": np.array([rule.beliefs for rule in rules.rules], dtype=np.float32),
    }
