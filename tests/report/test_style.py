"""The user's Matplotlib settings and the package's style are independent."""

import threading
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from rigorous.report.plotting.series import Trace, draw_series
from rigorous.report.plotting.style import use_style

CONFLICTING_SETTINGS = {
    "text.usetex": True,
    "font.size": 30,
    "axes.grid": True,
    "lines.linewidth": 9,
}


def get_settings():
    return {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}


def render_pixels():
    canvas = FigureCanvasAgg(draw_series(Trace(np.arange(9.0), name=r"$\undefined$")))
    canvas.draw()
    return bytes(canvas.buffer_rgba())


def test_rendering_is_independent_of_user_settings():
    usual = render_pixels()
    with matplotlib.rc_context(CONFLICTING_SETTINGS):
        assert render_pixels() == usual


def test_concurrent_threads_restore_the_settings():
    first_in, second_in, first_out = threading.Event(), threading.Event(), threading.Event()

    def run_first():
        with use_style():
            first_in.set()
            second_in.wait(0.3)
            size = matplotlib.rcParams["font.size"]
        first_out.set()
        return size

    def run_second():
        first_in.wait()
        with use_style():
            second_in.set()
            first_out.wait()
            return matplotlib.rcParams["font.size"]

    with matplotlib.rc_context(CONFLICTING_SETTINGS), ThreadPoolExecutor(2) as pool:
        before = get_settings()
        sizes = [future.result() for future in [pool.submit(run_first), pool.submit(run_second)]]
        assert sizes == [9.5, 9.5]
        assert get_settings() == before


def test_an_error_restores_only_the_overridden_settings():
    with matplotlib.rc_context(CONFLICTING_SETTINGS):
        expected = get_settings() | {"font.size": 20, "lines.markersize": 1}
        with pytest.raises(ZeroDivisionError), use_style():
            matplotlib.rcParams.update({"font.size": 20, "lines.markersize": 1})
            raise ZeroDivisionError
        assert get_settings() == expected
