"""How each kind of result looks on the map. A tool's declaration names the style of each output."""

from __future__ import annotations

import math
from typing import Any, Callable

from qgis import core
from qgis.PyQt.QtGui import QColor

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442")
#: Steps of this many degrees round the colour wheel keep successive colours far apart.
_GOLDEN_ANGLE = 137.5
#: A longer legend would be of no use, so further classes get no entries of their own.
_MOST_CLASSES = 40
#: More ids than this would hide the map, so they show only when it is zoomed in.
_MOST_LABELS, _SCALE_FOR_LABELS = 300, 25_000
_RISING = ("#FFFFCC", "#FED976", "#FD8D3C", "#E31A1C", "#800026")
_DIVERGING = ("#2166AC", "#92C5DE", "#F7F7F7", "#F4A582", "#B2182B")
_SQUARE_METRES = {"m2": 1.0, "ha": 1e4, "km2": 1e6, "acre": 4046.8564224, "mi2": 1609.344**2}


def _colour(number: int) -> QColor:
    if number < len(_COLOURS):
        return QColor(_COLOURS[number])
    return QColor.fromHsv(int(number * _GOLDEN_ANGLE) % 360, 190, 200)


def _symbol(layer: Any, fill: QColor, size: float, **more: str) -> Any:
    """A site may be a whole polygon or line, and is then drawn in the same colours."""
    is_hollow = fill.alpha() == 0
    properties = {
        "color": core.QgsSymbolLayerUtils.encodeColor(fill),
        "outline_color": "#222222" if is_hollow else "white",
        "outline_width": "0.4" if is_hollow else "0.2",
        "size": str(size),
        **more,
    }
    usual = core.QgsSymbol.defaultSymbol(layer.geometryType())
    if isinstance(usual, core.QgsLineSymbol):
        dashes = {"color": "#222222", "line_style": "dash"} if is_hollow else {}
        properties = {"color": properties["color"], "width": "0.8", **dashes}
    return type(usual).createSimple(properties)


def _dot(layer: Any, fill: QColor) -> Any:
    """The more points there are, the smaller each is."""
    size = min(max(4 - 0.7 * math.log10(max(layer.featureCount(), 1)), 0.6), 2.6)
    return _symbol(layer, fill, size, outline_style="no")


def _values(layer: Any, field: str) -> list[Any]:
    """The classes of a field, or none if it has too many."""
    found = layer.uniqueValues(layer.fields().indexOf(field), _MOST_CLASSES + 1)
    known = [value for value in found if value is not None and value != core.NULL]
    return sorted(known) if len(known) <= _MOST_CLASSES else []


def _points(layer: Any, facts: dict[str, Any]) -> None:
    layer.setRenderer(core.QgsSingleSymbolRenderer(_dot(layer, _colour(0))))


def _offspring(layer: Any, facts: dict[str, Any]) -> None:
    symbol = _dot(layer, _colour(0))
    # An id holds its tile's number in its upper bits, which the remainder mixes in.
    by_parent = f'color_hsv(("parent_id" % 9973 * {_GOLDEN_ANGLE}) % 360, 80, 80)'
    fill = core.QgsSymbolLayer.Property.PropertyFillColor
    symbol.symbolLayer(0).setDataDefinedProperty(fill, core.QgsProperty.fromExpression(by_parent))
    layer.setRenderer(core.QgsSingleSymbolRenderer(symbol))


def _crosses(layer: Any, facts: dict[str, Any]) -> None:
    symbol = _symbol(layer, QColor(0, 0, 0, 0), 2, name="cross", outline_width="0.3")
    layer.setRenderer(core.QgsSingleSymbolRenderer(symbol))


def _dots(layer: Any, facts: dict[str, Any]) -> None:
    categories = [
        core.QgsRendererCategory(value, _dot(layer, _colour(at)), str(value))
        for at, value in enumerate(_values(layer, "category"))
    ]
    if categories:
        layer.setRenderer(core.QgsCategorizedSymbolRenderer("category", categories))
    else:
        _points(layer, facts)


def _sites(layer: Any, facts: dict[str, Any]) -> None:
    names = layer.fields().names()
    if not {"site_id", "stratum", "status"} <= set(names):  # They came from another program.
        return _points(layer, facts)
    root = core.QgsRuleBasedRenderer.Rule(None)

    def add(label: str, test: str, symbol: Any) -> None:
        root.appendChild(core.QgsRuleBasedRenderer.Rule(symbol, 0, 0, test, label))

    # After the fieldwork, the sites that count are those that still have a weight.
    is_adjusted = "design_wt" in names
    counts = 'coalesce("weight", 0) > 0' if is_adjusted else "\"status\" IN ('base', 'legacy')"
    strata = _values(layer, "stratum")
    for at, stratum in enumerate(strata if len(strata) > 1 else []):
        test = f'{counts} AND "stratum" = {core.QgsExpression.quotedValue(stratum)}'
        add(str(stratum), test, _symbol(layer, _colour(at), 3))
    if len(strata) <= 1:
        add("Site", counts, _symbol(layer, _colour(0), 3))
    statuses, hollow = _values(layer, "status"), QColor(0, 0, 0, 0)
    if is_adjusted:
        add("Lost or not visited", f"NOT ({counts})", _symbol(layer, hollow, 2.2))
    elif "over" in statuses:
        add("Spare", "\"status\" = 'over'", _symbol(layer, hollow, 2.2))
    if "existing" in statuses and not is_adjusted:
        grey = _symbol(layer, QColor("#666666"), 2.6, name="square")
        add("Existing", "\"status\" = 'existing'", grey)
    layer.setRenderer(core.QgsRuleBasedRenderer(root))
    return _label(layer, "site_id")


def _label(layer: Any, field: str) -> None:
    halo, text, labels = (
        core.QgsTextBufferSettings(),
        core.QgsTextFormat(),
        core.QgsPalLayerSettings(),
    )
    halo.setEnabled(True)
    halo.setSize(0.7)
    text.setBuffer(halo)
    text.setSize(8)
    labels.fieldName, labels.dist = field, 1.8
    labels.setFormat(text)
    if layer.featureCount() > _MOST_LABELS:
        labels.scaleVisibility, labels.minimumScale = True, _SCALE_FOR_LABELS
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def _plots(layer: Any, facts: dict[str, Any]) -> None:
    fill = _colour(1)
    fill.setAlpha(70)
    symbol = _symbol(layer, fill, 0, outline_color=_COLOURS[1], outline_width="0.4")
    layer.setRenderer(core.QgsSingleSymbolRenderer(symbol))


def _ramp(
    layer: Any, stops: list[float], colours: tuple[str, ...], text: Callable[[float], str]
) -> None:
    items = [
        core.QgsColorRampShader.ColorRampItem(stop, QColor(colour), text(stop))
        for stop, colour in zip(stops, colours)
    ]
    ramp = core.QgsColorRampShader(stops[0], stops[-1])
    ramp.setColorRampItemList(items)
    # A continuous legend would show the stored numbers, and not our labels with their unit.
    legend = core.QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)
    ramp.setLegendSettings(legend)
    shader = core.QgsRasterShader(stops[0], stops[-1])
    shader.setRasterShaderFunction(ramp)
    renderer = core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(stops[0])
    renderer.setClassificationMax(stops[-1])
    layer.setRenderer(renderer)


def _statistics(layer: Any) -> Any:
    # A million cells are enough for a legend.
    return layer.dataProvider().bandStatistics(1, sampleSize=1_000_000)


def _density_text(layer: Any, facts: dict[str, Any], largest: float) -> Callable[[float], str]:
    """Densities per m² are too small to read, so the legend has them per hectare or per km²."""
    per = facts.get("per") or "m2"
    if per == "m2" and layer.crs().isValid() and largest < 0.1:
        unit = "ha" if largest >= 1e-4 else "km2"
    else:
        unit = per
    factor = _SQUARE_METRES[unit] / _SQUARE_METRES[per] if unit != per else 1
    words = f"per {unit.replace('2', '²')}" if layer.crs().isValid() else "per unit of area"
    return lambda value: f"{float(f'{value * factor:.3g}'):,g} {words}"


def _density(layer: Any, facts: dict[str, Any]) -> None:
    most = _statistics(layer).maximumValue
    stops = [most * step / 4 for step in range(5)]
    _ramp(layer, stops, _RISING, _density_text(layer, facts, most))


def _residuals(layer: Any, facts: dict[str, Any]) -> None:
    found = _statistics(layer)
    reach = max(-found.minimumValue, found.maximumValue)
    stops = [reach * step / 2 for step in range(-2, 3)]
    _ramp(layer, stops, _DIVERGING, _density_text(layer, facts, reach))


def _risk(layer: Any, facts: dict[str, Any]) -> None:
    """White is the map's mean, so colour shows where the type is commoner or rarer than usual."""
    found = _statistics(layer)
    mean = found.mean
    least, most = min(found.minimumValue, mean * 0.99), max(found.maximumValue, mean * 1.01)
    stops = [least, (least + mean) / 2, mean, (mean + most) / 2, most]
    _ramp(layer, stops, _DIVERGING, lambda p: f"{p:.1%}" + " (mean)" * (p == mean))


STYLES: dict[str, Callable[..., None]] = {
    "points": _points,
    "offspring": _offspring,
    "crosses": _crosses,
    "dots": _dots,
    "sites": _sites,
    "plots": _plots,
    "density": _density,
    "residuals": _residuals,
    "risk": _risk,
}
