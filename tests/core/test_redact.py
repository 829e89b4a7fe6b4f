import pytest

from foveate.core.redact import redact


@pytest.mark.parametrize(
    "url",
    [
        "rtsp://me:s3cret@camera/stream",
        "rtsp://me:p@ss/s3cret@camera:554/stream",
        "RTSP:/me:s3cret@camera/stream",
        "http://camera/stream.cgi?user=me&pwd=s3cret",
        "rtsp://camera/user=me_password=s3cret_channel=1",
        "https://camera/stream?access_token=s3cret&size=2",
    ],
)
def test_passwords_go_and_the_host_stays(url):
    shown = redact(f"Cannot open {url} now.")
    assert "s3cret" not in shown
    assert "camera" in shown and shown.endswith(" now.")


@pytest.mark.parametrize("text", ["rtsp://camera:554/stream", "clips/me@home.mp4", "key=value.mp4"])
def test_other_text_is_left_alone(text):
    assert redact(text) == text
