"""Graphs written by hand: plain networks, and files that must be refused."""

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import TensorProto, helper, numpy_helper

from vitalbit.export import from_onnx, quantise

RANDOM = np.random.default_rng(0)
ROWS, UNSEEN = RANDOM.normal(size=(2, 400, 6)).astype(np.float32)
CONSTANTS = {
    "first": RANDOM.normal(size=(8, 6)),
    "second": RANDOM.normal(size=(8, 3)),
    "lone": RANDOM.normal(size=(8, 1)),
    "narrow": RANDOM.normal(size=(3, 3)),
    "bias": RANDOM.normal(size=8),
    "positive": RANDOM.uniform(0.5, 2, size=8),
    "zero": np.zeros(1),
    **{name: np.array([value]) for name, value in {"one": 1, "two": 2, "six": 6}.items()},
    "picks": np.array([5, 0, -2]),
    "flat": np.array([1, -1]),
}
STUMP = {
    "classlabels_int64s": [0, 1],
    "nodes_treeids": [0, 0, 0],
    "nodes_nodeids": [0, 1, 2],
    "nodes_featureids": [2, 0, 0],
    "nodes_modes": ["BRANCH_LEQ", "LEAF", "LEAF"],
    "nodes_values": [0.25, 0.0, 0.0],
    "nodes_truenodeids": [1, 0, 0],
    "nodes_falsenodeids": [2, 0, 0],
    "class_treeids": [0, 0],
    "class_nodeids": [1, 2],
    "class_ids": [0, 0],
    "class_weights": [-1.0, 1.0],
    "post_transform": "LOGISTIC",
}


def node(operator, inputs, outputs="y", **attributes):
    return helper.make_node(operator, inputs.split(), outputs.split(), **attributes)


def stump(**changes):
    return node("TreeEnsembleClassifier", "x", "y p", domain="ai.onnx.ml", **STUMP | changes)


def graph_of(nodes, shape=(None, 6)):
    constants = [
        numpy_helper.from_array(value.astype("f4" if value.dtype.kind == "f" else "i8"), name)
        for name, value in CONSTANTS.items()
        if any(name in each.input for each in nodes)
    ]
    inputs = [helper.make_tensor_value_info("x", TensorProto.FLOAT, shape)]
    graph = helper.make_graph(nodes, "test", inputs, [onnx.ValueInfoProto(name="y")], constants)
    opsets = [helper.make_opsetid("", 17), helper.make_opsetid("ai.onnx.ml", 3)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=8)


@pytest.fixture
def imported(tmp_path):
    def load(graph, rows=ROWS, **keywords):
        data = graph if isinstance(graph, bytes) else graph.SerializeToString()
        (tmp_path / "net.onnx").write_bytes(data)
        return from_onnx(tmp_path / "net.onnx", rows, **keywords)

    return load


def labels_of(model, rows):
    return quantise(model).predict(model.front_end.encode(rows))


HIDDEN = [node("Gemm", "x first bias", "a", transB=1, alpha=0.5, beta=2.0), node("Relu", "a", "h")]
NETWORKS = {
    "logits": [*HIDDEN, node("MatMul", "h second")],
    "one-logit": [*HIDDEN, node("MatMul", "h lone")],
    "one-sigmoid": [*HIDDEN, node("MatMul", "h lone", "z"), node("Sigmoid", "z")],
    "normalised": [
        *HIDDEN,
        node("BatchNormalization", "h bias bias positive positive", "n"),
        node("Dropout", "n", "d"),
        node("Tanh", "d", "t"),
        node("Gemm", "t second", "z"),
        node("LogSoftmax", "z"),
    ],
    "sliced": [node("Slice", "x one six one two", "s"), node("MatMul", "s narrow")],
    "gathered": [node("Gather", "x picks", "s", axis=1), node("MatMul", "s narrow")],
}


@pytest.mark.parametrize("name", NETWORKS)
def test_a_plain_network_keeps_its_labels(name, imported):
    graph = graph_of(NETWORKS[name])
    (scores,) = onnxruntime.InferenceSession(graph.SerializeToString()).run(None, {"x": UNSEEN})
    is_lone, edge = scores.shape[1] == 1, 0.5 * (name == "one-sigmoid")
    theirs = scores[:, 0] > edge if is_lone else scores.argmax(axis=1)
    assert len(set(theirs)) > 1
    assert np.mean(labels_of(imported(graph), UNSEEN) == theirs) >= 0.995


def test_a_batch_of_one_image_is_flattened(imported):
    nodes = [node("Reshape", "x flat", "f"), node("Gemm", "f first", transB=1)]
    model = imported(graph_of(nodes, (1, 2, 3)))
    theirs = (UNSEEN @ CONSTANTS["first"].T).argmax(axis=1)
    assert np.mean(labels_of(model, UNSEEN) == theirs) >= 0.995


@pytest.mark.parametrize(
    ("mode", "labels"),
    [("LEQ", [0, 0, 1]), ("LT", [0, 1, 1]), ("GTE", [1, 0, 0]), ("GT", [1, 1, 0])],
)
def test_a_value_on_the_threshold_goes_the_splits_way(mode, labels, imported):
    model = imported(graph_of([stump(nodes_modes=[f"BRANCH_{mode}", "LEAF", "LEAF"])]))
    assert labels_of(model, np.outer([0.24, 0.25, 0.26], np.ones(6))).tolist() == labels


def test_a_table_that_differs_from_onnx_runtime_is_refused(imported):
    # Every row is a tie, which this ArgMax gives to the last class and a table to the first.
    twice = [node("Gather", "x one", "s", axis=1), node("Concat", "s s", "c", axis=1)]
    graph = graph_of([*twice, node("ArgMax", "c", axis=1, select_last_index=1)])
    with pytest.raises(ValueError, match=r"only 0\.0% of the calibration rows"):
        imported(graph)
    assert imported(graph, min_agreement=0).classes == ("0", "1")


FAULTS = {
    "the operator Conv, Erf cannot": [node("Conv", "x first", "c"), node("Erf", "c")],
    "the operator com.example.Relu": [node("Relu", "x", domain="com.example")],
    "form a cycle": [node("Add", "x b", "y"), node("Relu", "y", "b")],
    "no node makes the tensor 'b'": [node("Add", "x b")],
    "is made twice": [node("Relu", "x"), node("Tanh", "x")],
    r"shape \(8, 3\) meets 6 columns": [node("MatMul", "x second")],
    r"shape \(8,\) meets 6 columns": [node("Add", "x bias")],
    "Gather node is malformed": [node("Gather", "x six", axis=1)],
    "both depend on the features": [*HIDDEN, node("Add", "h a")],
    "divides by zero": [node("Div", "x zero")],
    "along axis 0": [node("Softmax", "x", axis=0)],
    "lacks the attribute 'axis'": [node("Concat", "x x")],
    "computes further": [node("Softmax", "x", "s"), node("Gemm", "s first", transB=1)],
    "the limit is 1 to 1,024": [node("Concat", "x " * 200, axis=1)],
    "over the limit of 2,000": [node("Relu", "x", f"y{index}") for index in range(2001)],
    "leads back": [stump(nodes_truenodeids=[0, 0, 0])],
    "a node that it does not have": [stump(nodes_falsenodeids=[7, 0, 0])],
    "none of the 6 features": [stump(nodes_featureids=[6, 0, 0])],
    "class or weight is out of range": [stump(class_ids=[0, 2])],
    "BRANCH_EQ, as a categorical": [stump(nodes_modes=["BRANCH_EQ", "LEAF", "LEAF"])],
}


@pytest.mark.parametrize("saying", FAULTS)
def test_a_faulty_graph_is_refused_by_name(saying, imported):
    with pytest.raises(ValueError, match=rf"net\.onnx: .*{saying}"):
        imported(graph_of(FAULTS[saying]))


def test_claims_of_size_and_external_data_are_refused(imported):
    with pytest.raises(ValueError, match="1,000,000,000,000 columns"):
        imported(graph_of(NETWORKS["logits"], (None, 10**12)))
    with pytest.raises(ValueError, match="over the limit of 32 MiB"):
        imported(bytes((32 << 20) + 1))
    graph = graph_of(NETWORKS["logits"])
    graph.graph.initializer[0].dims[0] = 10**12
    with pytest.raises(ValueError, match="smaller than its shape says"):
        imported(graph)
    graph.graph.initializer[0].data_location = TensorProto.EXTERNAL
    with pytest.raises(ValueError, match="external data"):
        imported(graph)


@pytest.mark.parametrize("nodes", [NETWORKS["normalised"], [stump()]], ids=["network", "tree"])
def test_a_damaged_file_gives_a_model_or_an_error_that_says_what_to_do(nodes, imported):
    sound, random, errors = graph_of(nodes).SerializeToString(), np.random.default_rng(1), []
    for place in random.choice(len(sound), 150):
        damaged = bytearray(sound)
        damaged[place] ^= 1 << random.integers(8)
        try:
            imported(bytes(damaged), ROWS[:20])
        except ValueError as error:
            errors.append(str(error))
    assert len(errors) > 50
    assert [text for text in errors if ". " not in text or not text.endswith(".")] == []
