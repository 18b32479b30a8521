"""What the functions return."""

from __future__ import annotations

import html
import io
import tempfile
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from ._command import Error

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame


class Stage(TypedDict):
    """One stage of a run. A cached one takes 0 seconds."""

    name: str
    status: Literal["cached", "ran"]
    seconds: float


class PlannedStage(TypedDict):
    """One stage of a plan, with the reasons why it would run."""

    name: str
    status: Literal["cached", "run", "may_run"]
    reasons: list[str]


@dataclass(frozen=True, repr=False)
class Run:
    """The result of a campaign. A later run into the same folder does not change it.

    A notebook displays its review page.
    """

    stages: list[Stage]
    """Each stage, after its inputs."""
    notices: list[str]
    """What was assumed, repaired or skipped."""
    output_root: Path
    """The folder of the outputs."""
    review: Path | None
    """The review page, if `output.write_report_html` is set."""
    rejections: dict[str, int]
    """How many sites each check rejected first."""
    _summary: str
    _page: str | None
    _sites: bytes | None
    _series: bytes | None = None

    @classmethod
    def of(cls, document: dict[str, Any], sites: bytes | None, series: bytes | None = None) -> Run:
        review = Path(document["review"]) if document["review"] else None
        return cls(
            stages=document["stages"],
            notices=document["notices"],
            output_root=Path(document["output_root"]),
            review=review,
            rejections=document["rejections"],
            _summary=f"{document['selected']} selected, {document['rejected']} rejected",
            _page=review.read_text(encoding="utf-8") if review else None,
            _sites=sites,
            _series=series,
        )

    @cached_property
    def selected(self) -> GeoDataFrame:
        """The selected basins, with every column, in the campaign's CRS."""
        return self._basins("selected")

    @cached_property
    def rejected(self) -> GeoDataFrame:
        """The other sites, each with its `decision_reason`. One that has no basin has no geometry."""
        return self._basins("rejected")

    @cached_property
    def series(self) -> DataFrame:
        """The daily forcing and flows of the selected sites, with a row for each site and day."""
        if self._series is None:
            raise Error("the campaign has no series (add `forcing`, or set `output.write_dataset`)")
        import pandas

        ids = {"site_id": str, "gauge_id": str}
        table = io.BytesIO(self._series)
        return pandas.read_csv(table, dtype=ids, parse_dates=["date"], keep_default_na=False, na_values=[""])

    def _basins(self, layer: str) -> GeoDataFrame:
        if self._sites is None:
            raise Error("mode plan_only has no sites (set `input.mode`)")
        return read_basins(self._sites, layer)

    def __repr__(self) -> str:
        return f"<sitesel.Run: {self._summary}, in {self.output_root}>"

    def _repr_html_(self) -> str:
        if self._page is None:
            return f"<p>{self._summary}. Set <code>output.write_report_html</code> to see the map here.</p>"
        # The sandbox keeps the page's script apart from the notebook's.
        return (
            '<iframe title="Review of the selection" style="width: 100%; height: 800px; border: 0" '
            'sandbox="allow-scripts allow-downloads allow-popups allow-popups-to-escape-sandbox" '
            f'srcdoc="{html.escape(self._page)}"></iframe>'
        )


@dataclass(frozen=True)
class Plan:
    """What a run would do."""

    stages: list[PlannedStage]
    """In a sweep, a stage that campaigns share is listed once."""
    downloads: list[str]
    """What would be downloaded."""
    notices: list[str]
    """Advice on the campaign's keys."""
    grid: dict[str, int] | None
    """The `cols`, `rows`, `cells` and `memory_bytes` of a campaign's DEM, if they are known."""

    @classmethod
    def of(cls, document: dict[str, Any]) -> Plan:
        campaigns = document.get("campaigns", [document])
        downloads = dict.fromkeys(name for campaign in campaigns for name in campaign["downloads"])
        return cls(document["stages"], list(downloads), document.get("notices", []), document.get("grid"))


@dataclass(frozen=True)
class Sweep:
    """The result of a sweep."""

    campaigns: list[dict[str, Any]] = field(repr=False)
    """For each: its `id`, the `settings` varied, the counts `selected` and `rejected`, its `output_root`."""
    output_root: Path
    """The folder of `sweep_summary.csv`, `sweep_robustness.csv` and `index.html`."""

    @classmethod
    def of(cls, document: dict[str, Any]) -> Sweep:
        return cls(document["campaigns"], Path(document["output_root"]))


@dataclass(frozen=True, repr=False)
class Agreement:
    """How a selection compares with a list. No id is in two of its lists."""

    both: list[str]
    only_selected: list[str]
    only_listed: list[str]
    """The listed candidates that were rejected."""
    not_candidates: list[str]
    """The listed ids that the campaign does not have."""
    reasons: dict[str, str]
    """Why each of `only_listed` was rejected."""

    @classmethod
    def of(cls, document: dict[str, Any]) -> Agreement:
        return cls(**{member.name: document[member.name] for member in fields(cls)})

    def __repr__(self) -> str:
        return (
            f"<sitesel.Agreement: {len(self.both)} in both, {len(self.only_selected)} only selected, "
            f"{len(self.only_listed)} only listed, {len(self.not_candidates)} not candidates>"
        )


def read_basins(geopackage: bytes, layer: str) -> GeoDataFrame:
    try:
        import geopandas
    except ImportError as cause:
        raise ImportError("basins are GeoDataFrames, which need geopandas: pip install geopandas") from cause
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "basins.gpkg")
        path.write_bytes(geopackage)
        basins = geopandas.read_file(path, layer=layer)
    basins.loc[basins.is_empty, "geometry"] = None
    return basins
