"""The native decoder, and the way between its genes and designs."""

from dataclasses import replace

import numpy as np

from gridswarm import _core
from gridswarm._base.arguments import Floats
from gridswarm._power.model.site import FLOWS, Design, Flows, Site
from gridswarm._power.solving.backend import scale_into

USUAL_PEAK_MW = (1.0, 1e3)
_LONGEST_UNREPEATED = 7 * 24
"""Hours. No search copes with a gene for every step of a longer series, so its storage moves repeat daily."""


def decoder_of(site: Site) -> _core.SizingDecoder:
    """The decoder of a site."""
    is_long = site.steps * site.step_hours > _LONGEST_UNREPEATED
    return _core.SizingDecoder(site, period=round(24 / site.step_hours) if is_long else site.steps)


def decode(decoder: _core.SizingDecoder, genes: Floats) -> tuple[Design, Floats]:
    """The design, and the MW that it leaves unserved in each step."""
    capacities, flows = decoder.decode(genes)
    return Design(np.array(capacities), Flows(*(flows[name] for name in FLOWS))), flows["unserved"]


def cautious_design(site: Site, capacities: Floats) -> tuple[Design, Floats]:
    """`decode` for storage that moves only when the load needs it. No operation leaves less unserved."""
    scale = scale_into(site.peak, *USUAL_PEAK_MW)
    # The levels in a vast storage would drown the load in their rounding, so only its useful part moves.
    used = np.minimum(capacities, [np.inf, np.inf, site.useful_storage])
    decoder = decoder_of(replace(site, least=used, most=used).scaled(scale))
    design, unserved = decode(decoder, np.full(decoder.genes, 0.5))
    flows = design.scaled(1 / scale).flows
    idle = site.storage.soc_min * (capacities[2] - used[2])
    return Design(capacities, flows._replace(stored_mwh=flows.stored_mwh + idle)), unserved / scale


def encode(site: Site, design: Design, size: int) -> Floats:
    """The `size` genes that come nearest to a design."""
    storage, energy, stored = site.storage, design.capacities[2], design.flows.stored_mwh
    band = (storage.soc_max - storage.soc_min) * energy
    reach = min(storage.power_per_energy * energy * site.drawn_per_mw, band)
    span = np.where(site.most > site.least, site.most - site.least, 1.0)
    capacities = (design.capacities - site.least) / span
    level = (stored[-1] - storage.soc_min * energy) / (band or 1.0)
    moves = 0.5 + (stored - np.roll(stored, 1)) / (2 * reach or 1.0)
    genes: Floats = np.clip(np.concatenate([capacities, [level], moves])[:size], 0.0, 1.0)
    return genes
