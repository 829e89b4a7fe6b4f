"""Real mouse and key events for the main window."""

from PyQt6.QtCore import QPoint, QPointF, Qt, QTimer
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

LEFT, PLAIN, Key = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier, Qt.Key


def at(window, x, y, pane="scene"):
    return QPointF(*window.canvas.panes()[pane].point(x, y)).toPoint()


def drag(window, start, end, pane="scene", button=LEFT):
    first, last = at(window, *start, pane), at(window, *end, pane)
    QTest.mousePress(window.canvas, button, PLAIN, first)
    QTest.mouseMove(window.canvas, (first + last) / 2)
    QTest.mouseMove(window.canvas, last)
    QTest.mouseRelease(window.canvas, button, PLAIN, last)
    settle(window)


def wheel(window, x, y, turn):
    place, none = QPointF(at(window, x, y)), Qt.MouseButton.NoButton
    event = QWheelEvent(place, place, QPoint(), QPoint(0, turn), none, PLAIN, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(window.canvas, event)


def press(window, key, modifiers=PLAIN):
    QTest.keyClick(window.canvas, key, modifiers)
    settle(window)


def click(window, widget, place=None):
    QTest.mouseClick(widget, LEFT, PLAIN, place or widget.rect().center())
    settle(window)


def click_action(window, action):
    click(window, next(each for each in action.associatedObjects() if each.inherits("QToolButton")))


def click_first_alert(window):
    alerts = window.alerts.list
    click(window, alerts.viewport(), alerts.visualItemRect(alerts.item(0)).center())


def settle(window):
    window.driver.until(lambda: True)


def answer(caption):
    """Press this button of the next question. The returned list gets the question's text."""
    asked = []

    def reply():
        box = QApplication.activeModalWidget()
        asked.append(box.text())
        next(button for button in box.buttons() if button.text().replace("&", "") == caption).click()

    QTimer.singleShot(0, reply)
    return asked
