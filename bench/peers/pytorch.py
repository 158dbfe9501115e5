"""PyTorch on one thread. It answers each line of JSON from pytorch.ts with another, and keeps its own time."""

import base64
import json
import sys
import time

import torch
from torch.nn import functional

torch.set_num_threads(1)


def tensor(matrix):
    values = bytearray(base64.b64decode(matrix["values"]))
    return torch.frombuffer(values, dtype=torch.float32).reshape(matrix["shape"]).clone()


def forward(network, inputs):
    weights, biases, *later = network
    outputs = torch.addmm(biases, inputs, weights)
    return forward(later, outputs.relu_()) if later else outputs


def self_attention(network, inputs, heads):
    *projections, output = network
    parts = [(inputs @ weights).unflatten(2, (heads, -1)).transpose(1, 2) for weights in projections]
    return functional.scaled_dot_product_attention(*parts).transpose(1, 2).flatten(2) @ output


def prepare(work):
    if work["kind"] == "matmul":
        left, right = tensor(work["left"]), tensor(work["right"])
        return lambda: left @ right
    if work["kind"] == "transpose":
        values = tensor(work["input"])
        return lambda: values.permute(work["axes"]).contiguous()
    if work["kind"] == "convolution":
        image, filters = tensor(work["image"]), tensor(work["filters"])
        return lambda: functional.conv2d(image, filters)
    if work["kind"] == "argmax":
        values = tensor(work["input"])
        return lambda: values.argmax(work["axis"])
    if work["kind"] == "embedding":
        table, indices, upstream = tensor(work["table"]), tensor(work["indices"]).long(), tensor(work["upstream"])
        # The backward pass alone, which is all that our compiler keeps.
        look_up = torch.gather if table.dim() == 1 else torch.index_select
        rows = look_up(table.requires_grad_(), 0, indices)
        return lambda: torch.autograd.grad(rows, table, upstream, retain_graph=True)[0]
    if work["kind"] == "softmax":
        logits = tensor(work["logits"])
        return lambda: logits.softmax(1)
    network, inputs = [tensor(matrix) for matrix in work["network"]], tensor(work["inputs"])
    if work["kind"] == "forward":
        return lambda: forward(network, inputs)
    targets = tensor(work["targets"])
    optimizer = torch.optim.Adam([p.requires_grad_() for p in network], lr=work["learningRate"], fused=True)

    def step():
        optimizer.zero_grad()
        outputs = self_attention(network, inputs, work["heads"]) if "heads" in work else forward(network, inputs)
        loss = functional.mse_loss(outputs, targets)
        loss.backward()
        optimizer.step()
        return loss.detach()

    return step


def answer(value):
    print(json.dumps(value), flush=True)


answer(torch.__version__)
for line in sys.stdin:
    request = json.loads(line)
    if request == "run":
        start = time.perf_counter()
        result = compute()
        answer(1000 * (time.perf_counter() - start))
    elif request == "read":
        answer(result.flatten().tolist())
    else:
        compute = prepare(request)
        answer(None)
