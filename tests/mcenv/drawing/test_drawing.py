from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import baselines
import mcenv
from mcenv.drawing.picture import picture
from mcenv.drawing.style import encode
from tests.sites import AWKWARD, FACTORY, SURVEY

ID = "MultiConnectivity-v0"


@pytest.mark.parametrize("site", [FACTORY, SURVEY, AWKWARD["all links unreachable"], AWKWARD["one of each"]])
def test_frames_keep_their_size_and_show_each_step(site):
    env = gym.make(ID, scenario=site, render_mode="rgb_array")
    env.reset()
    before = env.render()
    env.step(0)
    after = env.render()
    assert before.dtype == np.uint8 and before.shape == after.shape and before.shape[2] == 3
    assert (before != after).any()


def test_ansi_names_links_blockages_and_free_channels():
    env = gym.make(ID, scenario=FACTORY, render_mode="ansi")
    env.reset()
    env.step(2)
    first, *_, last = env.render().splitlines()
    assert first == "Welding robot: 0.000 Mbit/s (below c_min), utility 0.000, channels: 1 x Dock (blocked)"
    assert last == "Free channels: 3 x North gate, 2 x Paint shop, 1 x Dock, 3 x Office"


def test_human_mode_opens_one_window_and_closes_it(caplog):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    env = gym.make(ID, scenario=FACTORY, render_mode="human")
    env.reset()
    env.step(0)
    assert caplog.text.count("cannot open a window") == 1
    assert len(pyplot.get_fignums()) == 1
    env.close()
    assert pyplot.get_fignums() == []


def test_record_video_writes_an_episode(tmp_path):
    env = gym.make(ID, scenario=AWKWARD["one station"], render_mode="rgb_array")
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"), episode_trigger=lambda episode: True)
    env.reset()
    for _ in range(3):
        env.step(0)
    env.close()
    (video,) = tmp_path.glob("videos/*.mp4")
    assert video.stat().st_size > 10_000


@pytest.mark.parametrize("file", [FACTORY, SURVEY])
def test_names_are_not_read_as_mathematics(file):
    names = [r"$\frac{$", "<b>&", "ロボット", "_a\x1b[2J"]
    site = replace(mcenv.load_site(file), tenant_names=names, station_names=names, name="$x^$")
    assert rb"$\frac{$" in encode(picture(site, baselines.solve("OPT", site)), "svg")
