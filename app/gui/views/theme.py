"""Colours, icons and the style sheet."""

from functools import cache
from pathlib import Path
from string import Template

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QFont, QIcon, QPainter, QPalette, QPixmap
from PyQt6.QtSvg import QSvgRenderer
from PyQt6.QtWidgets import QApplication

from .... import resources

RESOURCES = Path(resources.__file__).parent
COLOURS = {
    "stage": "#0d1015",
    "panel": "#151a21",
    "raised": "#1e252f",
    "line": "#222a35",
    "edge": "#303a48",
    "faint": "#5a6676",
    "dim": "#93a0b1",
    "text": "#dde3ec",
    "accent": "#4fd6ba",
    "accent_ground": "#17383a",
    "verify": "#74b2ff",
    "identify": "#ff9ad5",
    "pinned": "#ffc152",
    "warning_ground": "#3a3018",
    "zone": "#b98cff",
    "zone_ground": "#6a3fd0",
    "alert": "#ff7468",
    "alert_ground": "#47201f",
}
TEXT_PX, SMALL_PX = 13, 11
_ICON_PX = 72  # drawn once, large enough for any screen


@cache
def colour(name: str, alpha: int = 255) -> QColor:
    shade = QColor(COLOURS[name])
    shade.setAlpha(alpha)
    return shade


@cache
def font(pixels: int, *, bold: bool = False) -> QFont:
    face = QFont(QApplication.font())
    face.setPixelSize(pixels)
    face.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return face


@cache
def icon(name: str, shade: str = "text") -> QIcon:
    drawing = (RESOURCES / "icons" / f"{name}.svg").read_text()
    result = QIcon()
    for mode, tint in ((QIcon.Mode.Normal, shade), (QIcon.Mode.Selected, shade), (QIcon.Mode.Disabled, "faint")):
        pixmap = QPixmap(_ICON_PX, _ICON_PX)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            QSvgRenderer(drawing.replace("currentColor", COLOURS[tint]).encode()).render(painter)
        result.addPixmap(pixmap, mode)
    return result


def apply(application: QApplication) -> None:
    """One dark look on every system: pictures are judged best against it."""
    application.setStyle("Fusion")
    application.setFont(font(TEXT_PX))
    palette = QPalette(colour("raised"), colour("panel"))
    role = QPalette.ColorRole
    shades = {
        "text": (role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText),
        "stage": (role.Base,),
        "raised": (role.AlternateBase, role.ToolTipBase),
        "dim": (role.PlaceholderText,),
        "accent_ground": (role.Highlight,),
    }
    for name, roles in shades.items():
        for each in roles:
            palette.setColor(each, colour(name))
    application.setPalette(palette)
    sheet = Template((RESOURCES / "style.qss").read_text())
    application.setStyleSheet(sheet.substitute(COLOURS, icons=(RESOURCES / "icons").as_posix()))
    application.setWindowIcon(icon("foveate"))
