"""What QGIS loads: the plugin with its menu, its Processing provider and the one setting."""

from __future__ import annotations

from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QMenu

from . import child, set_up
from .algorithm import ICON, Algorithm
from .description import FOLDER, MANUAL_FOLDER, Catalogue, read_catalogue
from .interpreter import SETTING, SETTING_LABEL
from .sample_data import add_sample_data


class Provider(QgsProcessingProvider):
    def __init__(self, catalogue: Catalogue) -> None:
        super().__init__()
        self._catalogue = catalogue

    def id(self) -> str:
        return "geopoints"

    def name(self) -> str:
        return "geopoints"

    def versionInfo(self) -> str:
        return self._catalogue.version

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def load(self) -> bool:
        setting = Setting(
            self.name(),
            SETTING,
            SETTING_LABEL,
            self._catalogue.python,
            valuetype=Setting.FILE,
            # The usual check would stop the whole Options dialog from saving once the file is gone.
            validator=lambda path: True,
        )
        setting.read()
        ProcessingConfig.setGroupIcon(self.name(), self.icon())
        ProcessingConfig.addSetting(setting)
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.settings.pop(SETTING, None)

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(set_up.SetUp(self._catalogue))
        for description in self._catalogue.algorithms:
            self.addAlgorithm(Algorithm(description, self._catalogue))


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface, self._catalogue = iface, read_catalogue()
        self._provider: Provider | None = None
        self._menu: QMenu | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider(self._catalogue)
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        manual = QUrl.fromLocalFile(str(FOLDER / MANUAL_FOLDER / "index.html"))
        self._menu = self._iface.pluginMenu().addMenu(QIcon(ICON), "geopoints")
        self._menu.addAction(f"{set_up.TITLE}…", set_up.open_dialog)
        self._menu.addAction("Add the sample data", add_sample_data)
        self._menu.addAction("Manual", lambda: QDesktopServices.openUrl(manual))
        set_up.news.missed.connect(self._offer_set_up)
        self._offer_set_up()

    def _offer_set_up(self) -> None:
        set_up.offer(self._iface.messageBar(), self._catalogue)

    def unload(self) -> None:
        child.waiting.dismiss()
        if self._menu is not None:
            set_up.news.missed.disconnect(self._offer_set_up)
            set_up.news.ready.emit()  # This takes the buttons away.
            self._iface.pluginMenu().removeAction(self._menu.menuAction())
            self._menu = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
            self._provider = None
