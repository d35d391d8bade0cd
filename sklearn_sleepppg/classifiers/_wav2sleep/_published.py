"""wav2sleep's published weights: getting the file, checking it, and giving them to our module."""

import hashlib
import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import torch

from ...datasets import cache_folder, download
from ...nn import Wav2Sleep

ADDRESS = (
    "https://huggingface.co/joncarter/wav2sleep/resolve/"
    "8b6e46ab3ef6e3945282b81f631933c59db0b205/state_dict.pth"
)
SIZE = 9_666_562  # bytes
SHA256 = "ea6fb4410315cf6cce406fe1ffd44cba83e8dc69be6a69101aff62cc2cbee0bc"

_STAGES = ["WAKE", "LIGHT", "DEEP", "REM"]  # in the order of the published outputs
SIGNALS = ("ppg", "ecg")
_SAMPLES_PER_EPOCH = 1024
#: The two breathing belts, which we do not read, and the sizes of their encoders.
_BELTS = ("ABD", "THX")
_BELT_SAMPLES, _BELT_WIDTHS = 256, (16, 16, 32, 32, 64, 64)
#: Replacing these parts, in this order, turns our name of a tensor into the published one.
_RENAMINGS = {
    r"^encoders\.0\.": "signal_encoders.encoders.PPG.",
    r"^encoders\.1\.": "signal_encoders.encoders.ECG.",
    r"blocks\.(\d)\.convs\.0": r"cnn.\1.conv1.conv",
    r"blocks\.(\d)\.convs\.1": r"cnn.\1.conv2.conv",
    r"blocks\.(\d)\.convs\.2": r"cnn.\1.conv3.conv",
    r"blocks\.(\d)\.skip": r"cnn.\1.downsample",
    r"\.dense\.": ".linear.",
    r"^token": "epoch_mixer.register_tokens",
    r"^mixer": "epoch_mixer.transformer_encoder.layers",
    r"project\.": "self_attn.in_proj_",
    r"merge": "self_attn.out_proj",
    r"widen": "linear1",
    r"narrow": "linear2",
    r"attention_norm": "norm1",
    r"dense_norm": "norm2",
    r"^temporal\.(\d)\.convs\.(\d)": r"sequence_mixer.dilated_convs.\1.conv_layers.\2.conv",
    r"^temporal\.(\d)\.norms\.(\d)": r"sequence_mixer.dilated_convs.\1.conv_layers.\2.norm",
    r"^head": "classifier",
}


def published_state(path: str | os.PathLike[str] | None = None) -> dict[str, Any]:
    """Return a fitted classifier's state and ``classes``, from the published file or `path`."""
    file = _download() if path is None else Path(path).expanduser()
    if not file.is_file():
        raise FileNotFoundError(f"{file} is not a file. Pass as path= a copy of {ADDRESS}.")
    with torch.device("meta"):
        ours = Wav2Sleep(n_signals=len(SIGNALS)).state_dict()
    shapes = {_published_name(name): _published_shape(name, ours[name]) for name in ours}
    if file.suffix.lower() == ".safetensors":
        tensors = _read_safetensors(file, shapes)
    else:
        tensors = _read_checkpoint(file, shapes)
    weights = {}
    for name, wanted in ours.items():
        tensor = tensors[_published_name(name)]
        if not tensor.is_floating_point() or not tensor.float().isfinite().all():
            raise ValueError(
                f"In {file}, the tensor {_published_name(name)} does not hold finite "
                "floating-point numbers. Copy or convert the file again."
            )
        weights[name] = tensor.float().reshape(wanted.shape).numpy()

    for name in ("head.weight", "head.bias"):
        weights[name] = weights[name][np.argsort(_STAGES)]
    return {
        "classes": sorted(_STAGES),
        "weights": weights,
        "history": [],
        "input_shape": (len(SIGNALS) * _SAMPLES_PER_EPOCH,),
        "layout": {"signals": list(SIGNALS)},
        "channels": SIGNALS,
        "seed": 0,
    }


def _download() -> Path:
    target = cache_folder() / "wav2sleep" / "state_dict.pth"
    try:
        return download(ADDRESS, target, sha256=SHA256, size=SIZE)
    except (OSError, ValueError) as error:
        kind = OSError if isinstance(error, OSError) else ValueError
        raise kind(
            f"wav2sleep's weights could not be downloaded. {error} Get {ADDRESS} "
            f"({SIZE / 1e6:.1f} MB) on a machine with a network, and pass that file as path=."
        ) from error


def _read_checkpoint(file: Path, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, torch.Tensor]:
    """Open the published file and no other. The bytes that were checked are those opened."""
    with file.open("rb") as opened:
        content = opened.read(SIZE + 1)
    if hashlib.sha256(content).hexdigest() != SHA256:
        raise ValueError(
            f"{file} has the wrong checksum, so it was not opened. wav2sleep's published file has "
            f"{SIZE:,} bytes and the SHA-256 {SHA256}. Download it again from {ADDRESS}. Other "
            "weights must be a .safetensors file; a file from save_model is for load_model."
        )
    tensors = torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
    _check_tensors(file, {name: tuple(tensor.shape) for name, tensor in tensors.items()}, shapes)
    return tensors


def _read_safetensors(file: Path, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, torch.Tensor]:
    try:
        with safetensors.safe_open(file, framework="pt") as opened:
            names = opened.keys()
            found = {name: tuple(opened.get_slice(name).get_shape()) for name in names}
            _check_tensors(file, found, shapes)
            return {name: opened.get_tensor(name) for name in shapes}
    except safetensors.SafetensorError as error:
        raise ValueError(
            f"{file} is damaged, or is not a safetensors file ({error}). Copy it again."
        ) from None


def _check_tensors(
    file: Path, found: Mapping[str, tuple[int, ...]], shapes: Mapping[str, tuple[int, ...]]
) -> None:
    for belt in _BELTS:  # A belt's encoder may be left out, but only as a whole.
        of_belt = _belt_shapes(belt)
        if any(name in found for name in of_belt):
            shapes = {**shapes, **of_belt}
    faults = [f"{name} is missing" for name in shapes if name not in found]
    for name, shape in found.items():
        if name not in shapes:
            faults.append(f"{name:.100} is not one of its tensors")
        elif shape != shapes[name]:
            faults.append(f"{name} has the shape {shape}, not {shapes[name]}")
    if faults:
        more = f"; and {len(faults) - 5} more" if len(faults) > 5 else ""
        raise ValueError(
            f"{file} does not hold wav2sleep's published network: {'; '.join(faults[:5])}{more}. "
            f"Use the names and shapes of {ADDRESS}."
        )


def _belt_shapes(belt: str) -> dict[str, tuple[int, ...]]:
    with torch.device("meta"):
        tensors = Wav2Sleep(samples_per_epoch=_BELT_SAMPLES, widths=_BELT_WIDTHS).state_dict()
    return {
        _published_name(name).replace("PPG", belt): tuple(tensor.shape)
        for name, tensor in tensors.items()
        if name.startswith("encoders.")
    }


def _published_name(name: str) -> str:
    for ours, theirs in _RENAMINGS.items():
        name = re.sub(ours, theirs, name)
    return name


def _published_shape(name: str, tensor: torch.Tensor) -> tuple[int, ...]:
    """Give the shape in the file, where some vectors have more axes of length 1."""
    if name == "token":
        return (1, 1, len(tensor), 1)
    if ".norms." in name:
        return (1, len(tensor), 1)
    return tuple(tensor.shape)
