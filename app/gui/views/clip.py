"""One visit's clip, or its snapshot where there is no clip."""

from PyQt6.QtCore import QRect, QSignalBlocker, Qt
from PyQt6.QtGui import QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QSlider, QToolButton, QVBoxLayout, QWidget

from ...history import Visit
from ..model import wording
from ..model.history import ClipPlayer
from ..model.pictures import Image
from . import theme
from .pictures import qimage
from .widgets import ICON_SIZE, label, row

TICKS_PER_S = 100  # of the slider


class _Screen(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image, self.text = QImage(), ""
        self.setMinimumSize(320, 180)

    def display(self, image: QImage, text: str = "") -> None:
        self.image, self.text = image, text
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colour("stage"))
            if self.image.isNull():
                painter.setPen(theme.colour("dim"))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.text)
                return
            place = QRect()
            place.setSize(self.image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio))
            place.moveCenter(self.rect().center())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(place, self.image)


class ClipView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.player: ClipPlayer | None = None
        self.picture, self.place = _Screen(), label("", "note")
        self.button, self.slider = QToolButton(), QSlider(Qt.Orientation.Horizontal)
        self.button.setIconSize(ICON_SIZE)
        self.button.setToolTip("Play or pause (Space)")
        self.button.clicked.connect(self.play_or_pause)
        self.slider.setAccessibleName("Place in the clip")
        self.slider.setSingleStep(TICKS_PER_S // 5)
        self.slider.setPageStep(2 * TICKS_PER_S)
        self.slider.valueChanged.connect(self._seek)
        self._image: Image | None = None
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.picture, 1)
        layout.addLayout(row(self.button, self.slider, self.place))

    def show_visit(self, visit: Visit | None, placeholder: str = "") -> None:
        """The visit that is playing already is left to play."""
        old = self.player
        if visit and old and (visit.id, visit.clip) == (old.visit.id, old.visit.clip):
            return
        if old is not None:
            old.close()
        self.player, self._image = ClipPlayer(visit) if visit else None, None
        if visit is None:
            self.picture.display(QImage(), placeholder)
        else:
            self.picture.display(QImage(str(visit.snapshot or "")), "No picture")

    def play(self) -> None:
        """A clip that has ended or failed is opened again, since it may have been written further by now."""
        player = self.player
        if player and (player.problem or (player.image is not None and player.at_end)):
            player.close()
            self.player = ClipPlayer(player.visit)
        elif player:
            player.pacer.pause(False)

    def play_or_pause(self) -> None:
        if self.player and not self.player.pacer.paused:
            self.player.pacer.pause(True)
        else:
            self.play()

    def refresh(self) -> None:
        player = self.player
        image = player.image if player else None
        self.button.setEnabled(image is not None)
        self.slider.setEnabled(image is not None)
        self.button.setIcon(theme.icon("pause" if player and image is not None and not player.pacer.paused else "play"))
        if player is None or image is None:
            self.place.setText(player.problem if player else "")
            self._place_slider(0, 0)
            return
        if image is not self._image:
            self._image = image
            self.picture.display(qimage(image))
        into, length = player.time - player.start, player.end - player.start
        self.place.setText(f"{wording.clock(into)} / {wording.clock(length)}")
        if not self.slider.isSliderDown():
            self._place_slider(into, length)

    def _place_slider(self, into: float, length: float) -> None:
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(round(TICKS_PER_S * length))
            self.slider.setValue(round(TICKS_PER_S * into))

    def _seek(self, ticks: int) -> None:
        if self.player is not None:
            self.player.seek(self.player.start + ticks / TICKS_PER_S)
