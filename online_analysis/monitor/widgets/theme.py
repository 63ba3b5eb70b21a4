"""The window's colours and type. A colour means the same thing in every view."""

from functools import cache

from PyQt5.QtCore import QLoggingCategory
from PyQt5.QtGui import QColor, QFont, QPalette
from PyQt5.QtWidgets import QApplication

BACKGROUND = "#0a0d12"
CARD = "#131820"
RAISED = "#1f2733"
LINE = "#364253"
DIM = "#93a1b3"
TEXT = "#eaf0f7"
ACCENT = "#5ab8ff"

GOOD = "#4cd794"
WARNING = "#ffc247"
ALARM = "#ff5c61"

PATH = "#66768a"
SPIKE = "#ff6b6b"
SPEED = "#c9d4e2"
WATER = ACCENT
LICK = "#f79ce0"
PUFF = "#ff9a4d"
THETA = "#b79cff"
DRUG = "#f79ce0"

_STYLE = f"""
QFrame#card {{ background: {CARD}; border-radius: 8px; }}
QFrame#prompt {{ background: {RAISED}; border: 2px solid {ACCENT}; border-radius: 10px; }}
QPushButton {{ background: {RAISED}; border: none; border-radius: 6px; padding: 6px 12px; }}
QPushButton:hover {{ background: {LINE}; }}
QPushButton:checked, QPushButton:default {{ background: {ACCENT}; color: {BACKGROUND}; }}
QPushButton:disabled {{ background: {CARD}; color: {LINE}; }}
QFrame#prompt QPushButton:!default {{ background: {LINE}; }}
QLineEdit {{
    background: {BACKGROUND}; border: 1px solid {LINE}; border-radius: 6px; padding: 6px;
}}
QLineEdit:focus {{ border-color: {ACCENT}; }}
QLineEdit:disabled {{ background: {RAISED}; color: {PATH}; }}
QCheckBox::indicator {{ width: 16px; height: 16px; border: 1px solid {DIM}; border-radius: 3px; }}
QCheckBox::indicator:checked {{ background: {ACCENT}; }}
QTableView {{ background: {CARD}; border: none; selection-background-color: #24507a; }}
QHeaderView {{ background: {CARD}; }}
QHeaderView::section {{ background: {CARD}; color: {DIM}; border: none; padding: 4px 3px; }}
QScrollBar:vertical {{ background: {CARD}; width: 8px; }}
QScrollBar::handle:vertical {{ background: {LINE}; border-radius: 4px; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
"""


@cache
def font(size_px: int, *, bold: bool = False) -> QFont:
    result = QFont("DejaVu Sans")
    result.setPixelSize(size_px)
    result.setBold(bold)
    return result


def faded(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


@cache
def application(*, off_screen: bool = False) -> QApplication:
    """The process's one Qt application, in the window's style."""
    arguments = ["gridrig", "-platform", "offscreen"] if off_screen else ["gridrig"]
    if off_screen:
        # Qt's remarks on having no desktop would otherwise fill the session's log.
        QLoggingCategory.setFilterRules("default.warning=false")
    app = QApplication.instance() or QApplication(arguments)
    assert isinstance(app, QApplication)
    app.setStyle("Fusion")
    palette = QPalette(QColor(RAISED), QColor(BACKGROUND))
    for role in (QPalette.WindowText, QPalette.Text, QPalette.ButtonText, QPalette.HighlightedText):
        palette.setColor(role, QColor(TEXT))
    palette.setColor(QPalette.PlaceholderText, QColor(PATH))
    palette.setColor(QPalette.Base, QColor(RAISED))
    palette.setColor(QPalette.Highlight, QColor("#24507a"))
    app.setPalette(palette)
    app.setFont(font(15))
    app.setStyleSheet(_STYLE)
    return app
