"""`foveate cameras`."""

import click


@click.command("cameras")
def command() -> None:
    """List the cameras attached, with the number to give as SOURCE."""
    from ...sensor.sources import list_cameras

    cameras = list_cameras()
    for camera in cameras:
        click.echo(f"{camera.number:>2}  {camera.name}" + (f"  (it {camera.problem})" if camera.problem else ""))
    if not cameras:
        click.echo("No cameras found. A network camera is opened by its URL, such as rtsp://HOST/PATH.")
