"""Seeded non-chaotic series, for which almost any claim about a map would be false."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal

LENGTHS = (30, 100, 300, 1_000, 3_000, 10_000)
MAXIMA_LENGTHS = (300, 1_000, 3_000, 10_000, 30_000)


def add_noise(clean, random):
    """With Gaussian noise of between 0.03% and 20% of the signal's standard deviation."""
    level = 10 ** random.uniform(-3.5, -0.7)
    return clean + level * clean.std() * random.normal(size=len(clean))


def sample_white_noise(random, count):
    draws = (random.uniform, random.normal, random.exponential, random.laplace, random.lognormal)
    return draws[random.integers(len(draws))](size=count)


def sample_poisson(random, count):
    return random.poisson(10 ** random.uniform(0, 2), count).astype(float)


def sample_ar1(random, count):
    coefficient = random.choice([-0.99, -0.9, -0.5, 0.5, 0.9, 0.99])
    return signal.lfilter([1], [1, -coefficient], random.normal(size=count + 500))[500:]


def sample_ar2(random, count):
    """A damped linear oscillator, driven by noise."""
    radius, angle = 1 - 10 ** random.uniform(-2.5, -0.7), random.uniform(0.15, 2.5)
    poles = [1, -2 * radius * np.cos(angle), radius**2]
    return signal.lfilter([1], poles, random.normal(size=count + 2000))[2000:]


def sample_power_law(random, count):
    spectrum = np.fft.rfft(random.normal(size=count))
    spectrum /= np.arange(1, len(spectrum) + 1) ** (random.uniform(0.5, 3) / 2)
    return np.fft.irfft(spectrum, count)


def sample_low_pass(random, count):
    sections = signal.butter(4, random.uniform(0.03, 0.4), output="sos")
    return signal.sosfilt(sections, random.normal(size=count + 500))[500:]


def sample_random_walk(random, count):
    steps = random.standard_t(random.choice([2, 30]), count)
    return np.cumsum(steps + random.choice([0, 0, 0.05, 0.5]))


def sample_trend(random, count):
    time = np.linspace(0, 1, count)
    shapes = (time, time**2, np.sqrt(time), np.exp(4 * time), np.log1p(100 * time))
    season = random.choice([0, 0.02, 0.3]) * np.sin(random.uniform(0.2, 1) * np.arange(count))
    shape = shapes[random.integers(len(shapes))]
    return add_noise(shape / np.ptp(shape) + season, random)


def sample_shuffled_chaos(random, count):
    rate, orbit = random.uniform(3.6, 4), [random.uniform(0.1, 0.9)]
    while len(orbit) < count + 100:
        orbit.append(rate * orbit[-1] * (1 - orbit[-1]))
    return random.permutation(orbit[100:])


def _make_waveform(phase, random):
    """Return a sine of `phase`, possibly with harmonics too weak to add a maximum."""
    second, third = random.choice([0, 1]) * random.uniform(0, [0.2, 0.05])
    shifts = random.uniform(0, 2 * np.pi, 3)
    harmonics = second * np.sin(2 * phase + shifts[1]) + third * np.sin(3 * phase + shifts[2])
    return np.sin(phase + shifts[0]) + harmonics


def sample_periodic(random, count):
    """Half of these have a whole or half number of samples a cycle, and so repeat their values."""
    samples = random.uniform(5, 60)
    if random.random() < 0.5:
        samples = round(2 * samples) / 2
    return add_noise(_make_waveform(2 * np.pi * np.arange(count) / samples, random), random)


def sample_quasi_periodic(random, count):
    phase = 2 * np.pi * np.arange(count) / random.uniform(8, 40)
    ratio = random.choice([(1 + 5**0.5) / 2, 2**0.5, np.e, np.pi / 6, 5**-0.5, 0.1 * 2**0.5])
    first, second = _make_waveform(phase, random), random.uniform(0.1, 1) * np.sin(ratio * phase)
    mixed = first * (1 + second) if random.random() < 0.3 else first + second
    return add_noise(mixed, random)


def sample_rotation(random, count):
    """An irrational rotation, read as an angle: a map with one jump and no periodic orbit."""
    return add_noise((random.random() + random.uniform(0.05, 0.95) * np.arange(count)) % 1, random)


KINDS: dict[str, Callable] = {
    "white noise": sample_white_noise,
    "Poisson counts": sample_poisson,
    "AR(1)": sample_ar1,
    "AR(2), resonant": sample_ar2,
    "power-law noise": sample_power_law,
    "low-pass noise": sample_low_pass,
    "random walk": sample_random_walk,
    "trend": sample_trend,
    "shuffled chaos": sample_shuffled_chaos,
    "noisy periodic": sample_periodic,
    "quasi-periodic": sample_quasi_periodic,
    "rotation": sample_rotation,
}


@dataclass(frozen=True)
class NullSeries:
    kind: str
    seed: int
    values: np.ndarray
    keys: dict
    """The keys of [data] besides the series."""


def generate_null_series(seeds: range) -> Iterator[NullSeries]:
    """One series of each kind for each seed.

    Odd seeds are read through their maxima, and two seeds in every six are embedded in the plane.
    """
    for seed in seeds:
        for number, (kind, make) in enumerate(KINDS.items()):
            random = np.random.default_rng([seed, number])
            keys = {"section": "maxima"} if seed % 2 else {}
            if seed % 6 >= 4:
                keys["embedding"] = {"dimension": 2}
            count = random.choice(MAXIMA_LENGTHS if seed % 2 else LENGTHS)
            yield NullSeries(kind, seed, make(random, int(count)), keys)
