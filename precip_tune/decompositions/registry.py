"""Decompositions by their name in YAML."""

from precip_tune.core.registry import Registry

DECOMPOSITIONS = Registry(
    "decomposition",
    {
        "wavelet": "precip_tune.decompositions.wavelet:Wavelet",
        "vmd": "precip_tune.decompositions.vmd:Vmd",
        "emd": "precip_tune.decompositions.emd:Emd",
        "ceemdan": "precip_tune.decompositions.emd:Ceemdan",
        "stl": "precip_tune.decompositions.stl:Stl",
        "ssa": "precip_tune.decompositions.ssa:Ssa",
    },
)
