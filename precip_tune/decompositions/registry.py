"""Decompositions by their name in YAML."""

from precip_tune.core.registry import Registry

DECOMPOSITIONS = Registry(
    "decomposition",
    {
        "wavelet": "precip_tune.decompositions.wavelet:Wavelet",
        "vmd": "precip_tune.decompositions.vmd:Vmd",
        "emd": "precip_tune.decompositions.emd:Emd",
    },
)
