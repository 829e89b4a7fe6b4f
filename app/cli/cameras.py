"""`foveate cameras`."""

import shlex

import click


@click.command("cameras")
@click.option("--genicam", is_flag=True, help="Look for industrial cameras too. This broadcasts on every network.")
def command(genicam: bool) -> None:
    """List the cameras attached, with the number or name to give as SOURCE."""
    from ...sensor.sources import list_cameras

    cameras = list_cameras()
    for camera in cameras:
        click.echo(f"{camera.number:>2}  {camera.name}" + (f"  (it {camera.problem})" if camera.problem else ""))
    if genicam:
        _list_industrial()
    elif not cameras:
        click.echo("No cameras found. A network camera is opened by its URL, such as rtsp://HOST/PATH.")
        click.echo("To look for GigE Vision and USB3 Vision cameras, add --genicam.")


def _list_industrial() -> None:
    from ...sensor.genicam import discover

    cameras = discover()
    for camera in cameras:
        click.echo(f"{shlex.quote(camera.source)}  {camera.id}  ({camera.protocol})")
    if not cameras:
        click.echo("No GigE Vision or USB3 Vision camera answered.")
