"""A recorder's export is one source."""

import numpy as np
import pytest

from foveate.core import Plan
from foveate.sensor import open_sensor
from foveate.sensor.place import Origin
from foveate.sensor.sources import open_source
from support.clips import card, cards, read_all, read_card, write_image, write_video


def test_videos_are_read_in_natural_order_and_not_their_thumbnails(tmp_path, caplog):
    for name, first, fps in (("10", 8, 2), ("9", 4, 10), ("1", 0, 10)):
        write_video(tmp_path / f"{name}.MP4", cards(4, first=first), fps=fps)
        write_image(tmp_path / f"{name}.jpg", card(99))
    (tmp_path / "5.mp4").write_bytes(b"cut off")
    with open_sensor(tmp_path) as sensor:
        read = [(sensor.read(Plan()), read_card(sensor.picture())) for _ in range(12)]
        assert [(readout.frame, number) for readout, number in read] == [(n + 1, n) for n in range(12)]
        assert [readout.time for readout, _ in read[7:]] == pytest.approx([0.7, 0.8, 1.3, 1.8, 2.3])
        assert [sensor.origin(frame) for frame in (4, 5, 11)] == [
            Origin("1.MP4", 4, pytest.approx(0.3)),
            Origin("9.MP4", 1, 0),
            Origin("10.MP4", 3, 1),
        ]
    assert len(caplog.messages) == 1 and "5.mp4" in caplog.text


def test_the_scene_is_relearnt_only_between_unrelated_videos(tmp_path):
    for index, image in enumerate((card(0), card(0), np.flipud(card(0)), np.flipud(card(0)) + 20)):
        write_video(tmp_path / f"{index}.mp4", [image] * 2)
    assert [frame.number for frame in read_all(open_source(str(tmp_path))) if frame.discontinuity] == [5, 7]


def test_a_sequence_of_images_is_read_beside_the_video_made_of_it(tmp_path, caplog):
    for number in range(5):
        write_image(tmp_path / f"frame {number}.png", card(number))
    write_video(tmp_path / "preview.mp4")
    assert len(read_all(open_source(str(tmp_path)))) == 5
    assert "preview.mp4" in caplog.text
