"""Learn one electrode's spike shapes from its snippets, given in multiples of the noise.

k-means cuts the principal components into more pieces than there are neurons. Pieces with no
valley between them are joined, and shapes that are only other shapes overlapping are dropped.
"""

import numpy as np

from acquisition.detection import SpikeWindow
from acquisition.templates import TemplateMatcher, shifted

MIN_SPIKES = 15
_MOST_SNIPPETS = 6000
_COMPONENTS = 10
_MOST_PIECES = 40
_SPIKES_PER_PIECE = 25
_VALLEY = 0.5  # two pieces are apart if the density between them falls below this share


def learn_templates(snippets: np.ndarray, window: SpikeWindow) -> np.ndarray:
    """[template, channel, sample], the largest first; empty if there are too few spikes."""
    from sklearn.cluster import KMeans
    from sklearn.decomposition import PCA

    none = np.empty((0, snippets.shape[1], window.length), np.float32)
    # An event beside a much deeper trough is that spike's after-wave, or spoilt by it.
    troughs = snippets.min(axis=1)
    snippets = snippets[troughs[:, window.reach + window.before] < 0.7 * troughs.min(axis=1)]
    if len(snippets) < MIN_SPIKES:
        return none
    snippets = snippets[:: -(-len(snippets) // _MOST_SNIPPETS)]
    waveforms = _centred(snippets, window)
    flat = waveforms.reshape(len(waveforms), -1)
    components = min(_COMPONENTS, *flat.shape)
    features = PCA(components, svd_solver="covariance_eigh").fit_transform(flat)
    pieces = min(_MOST_PIECES, len(flat) // _SPIKES_PER_PIECE + 2, len(np.unique(features, axis=0)))
    labels = KMeans(pieces, n_init=1, random_state=0).fit_predict(features)
    clusters = _join([np.flatnonzero(labels == label) for label in np.unique(labels)], features)
    clusters = [part for members in clusters for part in _split(members, flat)]
    clusters = sorted((c for c in clusters if len(c) >= MIN_SPIKES), key=len, reverse=True)
    kept: list[np.ndarray] = []
    for members in clusters:
        template = np.median(waveforms[members], axis=0)
        if _is_new(template, snippets[members[:100]], kept, window):
            kept.append(template)
    return np.array(sorted(kept, key=np.min)) if kept else none


def _centred(snippets: np.ndarray, window: SpikeWindow) -> np.ndarray:
    """The waveforms, with the trough of the channels' joint energy exactly on its sample."""
    trough = window.reach + window.before
    energy = (np.minimum(snippets, 0) ** 2).sum(axis=1)
    at = energy[:, trough - 2 : trough + 3].argmax(axis=1) + trough - 2
    rows = np.arange(len(snippets))
    left, middle, right = (np.sqrt(energy[rows, at + step]) for step in (-1, 0, 1))
    late = np.clip((right - left) / np.maximum(2 * (2 * middle - left - right), 1e-6), -0.5, 0.5)
    columns = at[:, None] + np.arange(-window.before, window.after)
    return np.take_along_axis(shifted(snippets, -late), columns[:, None, :], axis=2)


def _join(clusters: list[np.ndarray], features: np.ndarray) -> list[np.ndarray]:
    """Join the nearest two clusters that have no valley between them, until none are left."""
    members = dict(enumerate(clusters))
    centres = {key: np.median(features[rows], axis=0) for key, rows in members.items()}
    apart: set[tuple[int, int]] = set()
    while True:
        pairs = [(a, b) for a in members for b in members if a < b and (a, b) not in apart]
        pairs.sort(key=lambda pair: float(((centres[pair[0]] - centres[pair[1]]) ** 2).sum()))
        for a, b in pairs:
            if not _has_valley(features[members[a]], features[members[b]]):
                key = max(members) + 1
                members[key] = np.concatenate([members.pop(a), members.pop(b)])
                centres[key] = np.median(features[members[key]], axis=0)
                break
            apart.add((a, b))
        else:
            return list(members.values())


def _split(members: np.ndarray, flat: np.ndarray) -> list[np.ndarray]:
    """Look inside a cluster, along its own components, for two neurons that are nearly alike."""
    from sklearn.cluster import KMeans
    from sklearn.decomposition import PCA

    if len(members) < 4 * MIN_SPIKES:
        return [members]
    distance = np.linalg.norm(flat[members] - np.median(flat[members], axis=0), axis=1)
    core = members[distance <= np.quantile(distance, 0.8)]  # overlaps would own the components
    features = PCA(3, svd_solver="covariance_eigh").fit_transform(flat[core])
    if not features.any():
        return [members]
    side = KMeans(2, n_init=2, random_state=0).fit_predict(features) == 1
    if min(side.sum(), (~side).sum()) < MIN_SPIKES or not _has_valley(
        features[side], features[~side]
    ):
        return [members]
    return _split(core[side], flat) + _split(core[~side], flat)


def _has_valley(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether the density dips between two sets of points, on the line through their centres."""
    start = np.median(a, axis=0)
    axis = np.median(b, axis=0) - start
    along = np.sort((np.concatenate([a, b]) - start) @ axis / max(axis @ axis, 1e-9))
    places = np.linspace(0, 1, 11)
    counts = along.searchsorted(places + 0.15) - along.searchsorted(places - 0.15)
    lower_peak = np.minimum(
        np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
    )
    deep = counts < _VALLEY * lower_peak
    beyond_chance = lower_peak - counts > 2 * np.sqrt(lower_peak + counts)
    return bool((deep & beyond_chance).any() or not counts.all())


def _is_new(
    template: np.ndarray, snippets: np.ndarray, kept: list[np.ndarray], window: SpikeWindow
) -> bool:
    """Whether a cluster's own snippets need its template, beside those of larger clusters."""
    if not kept:
        return True
    without = TemplateMatcher(np.array(kept), window).fit(snippets).unexplained
    with_it = TemplateMatcher(np.array([*kept, template]), window).fit(snippets).unexplained
    # The fewer the snippets, the more their own template fits their noise as well.
    return bool(np.median(without / with_it) > 1.1 + 3 / len(snippets))
