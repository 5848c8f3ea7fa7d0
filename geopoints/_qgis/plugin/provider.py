"""What QGIS loads: the plugin, its Processing provider and the provider's one setting."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import ICON, Algorithm
from .child import SETTING, SETTING_LABEL
from .description import read_catalogue


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self._catalogue = read_catalogue()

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
        for description in self._catalogue.algorithms:
            self.addAlgorithm(Algorithm(description, self._catalogue))


class Plugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
            self._provider = None
