"""What the sorter knows of an electrode, and how its units keep their numbers."""

from dataclasses import dataclass

import numpy as np

from acquisition.clustering import learn_templates
from acquisition.detection import SpikeWindow, per_noise

_SAME_UNIT_BELOW = 0.05  # squared difference of two templates, as a share of their energy


@dataclass
class Model:
    """What has been learnt about one electrode."""

    templates_uv: np.ndarray
    noise_uv: np.ndarray
    clusters: list[int]  # each template's number, which outlives learning again
    next_cluster: int = 1


def learn_model(
    snippets_uv: list[np.ndarray],
    noise_uv: np.ndarray,
    old: Model | None,
    window: SpikeWindow,
    first_cluster: int,
) -> Model:
    scale = per_noise(noise_uv)[:, None]
    shape = (0, len(noise_uv), window.length + 2 * window.reach)
    snippets = np.concatenate([np.empty(shape, np.float32), *snippets_uv]) * scale
    templates_uv = learn_templates(snippets, window) * noise_uv[:, None].astype(np.float32)
    model = Model(
        templates_uv, noise_uv, [0] * len(templates_uv), old.next_cluster if old else first_cluster
    )
    if old and len(old.templates_uv) and len(templates_uv):
        difference = ((templates_uv[:, None] - old.templates_uv[None]) ** 2).sum(axis=(2, 3))
        difference /= (templates_uv**2).sum(axis=(1, 2))[:, None]
        while difference.min() < _SAME_UNIT_BELOW:
            now, before = np.unravel_index(difference.argmin(), difference.shape)
            model.clusters[now] = old.clusters[before]
            difference[now, :] = difference[:, before] = np.inf
    for row, number in enumerate(model.clusters):
        if not number:
            model.clusters[row] = model.next_cluster
            model.next_cluster += 1
    return model
