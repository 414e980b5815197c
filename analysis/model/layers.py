"""The convolutional building blocks of every network, in PyTorch."""

from torch import Tensor, nn


def layer(inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1) -> nn.Module:
    """Along the last of (batch, features, 1, frames): both runtimes are faster in 2D."""
    padding = (dilation * (kernel - 1) + 1 - stride) // 2
    shape = (1, kernel), (1, stride), (0, padding), (1, dilation)
    convolution = nn.Conv2d(inputs, outputs, *shape, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Dilated(nn.Module):
    """Residual layers, one for each dilation."""

    def __init__(self, width: int, *dilations: int) -> None:
        super().__init__()
        self.layers = nn.ModuleList(layer(width, width, 3, dilation=each) for each in dilations)

    def forward(self, features: Tensor) -> Tensor:
        for each in self.layers:
            features = features + each(features)
        return features
