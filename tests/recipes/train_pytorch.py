"""Trains a primal and a dual network in PyTorch on the output of `certmpc sample`.

Usage: train_pytorch.py DATA.h5 PRIMAL.h5 DUAL.h5
"""

import sys

import h5py
import torch
from torch import Tensor, nn

WIDTH = 32
STEPS = 6000
BATCH = 256


def spread(values: Tensor) -> Tensor:
    """Each column's standard deviation, or 1 for a column that never varies."""
    deviation = values.std(dim=0)
    return torch.where(deviation > 0, deviation, torch.ones_like(deviation))


def fit(inputs: Tensor, targets: Tensor) -> dict[str, Tensor]:
    """The state_dict of a network fitted to standardised data, with that scaling beside it."""
    x = (inputs - inputs.mean(dim=0)) / spread(inputs)
    y = (targets - targets.mean(dim=0)) / spread(targets)
    net = nn.Sequential(
        nn.Linear(x.shape[1], WIDTH), nn.ReLU(),
        nn.Linear(WIDTH, WIDTH), nn.ReLU(),
        nn.Linear(WIDTH, y.shape[1]),
    )
    optimizer = torch.optim.Adam(net.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, max_lr=0.01, total_steps=STEPS)
    for _ in range(STEPS):
        rows = torch.randint(len(x), (BATCH,))
        optimizer.zero_grad()
        torch.autograd.backward(nn.functional.mse_loss(net(x[rows]), y[rows]))
        optimizer.step()
        schedule.step()
    return {
        **net.state_dict(),
        "input_mean": inputs.mean(dim=0),
        "input_std": spread(inputs),
        "output_mean": targets.mean(dim=0),
        # Not spread(): a multiplier that is always zero should stay exactly zero.
        "output_std": targets.std(dim=0),
    }


def save(path: str, arrays: dict[str, Tensor]) -> None:
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name] = values.numpy()
        file.attrs["activations"] = "relu"


def main(data_path: str, primal_path: str, dual_path: str) -> None:
    torch.manual_seed(1)
    torch.set_num_threads(1)
    with h5py.File(data_path, "r") as data:
        parameters, plan, multipliers = (
            torch.tensor(data[name][:], dtype=torch.float32)
            for name in ("parameters", "plan", "multipliers")
        )
    save(primal_path, fit(parameters, plan))
    save(dual_path, fit(parameters, multipliers))


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
