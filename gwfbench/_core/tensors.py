"""PyTorch tensors in an answer. gwfbench never imports PyTorch for this."""

import sys
from typing import Any


def is_tensor(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))


def without_tensors(answer: Any) -> Any:
    """Each tensor becomes an array of the same precision, even one that has a gradient."""
    if "torch" not in sys.modules:
        return answer
    if is_tensor(answer):
        # NumPy has no such type.
        is_bfloat = str(answer.dtype) == "torch.bfloat16"
        return (answer.float() if is_bfloat else answer).numpy(force=True)[()]
    if type(answer) is dict:
        return {key: without_tensors(value) for key, value in answer.items()}
    if type(answer) in (tuple, list) and any(map(is_tensor, answer)):
        return type(answer)(map(without_tensors, answer))
    return answer
