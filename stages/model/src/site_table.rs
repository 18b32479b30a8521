//! All that is known of the sites: the columns that each stage stored, side by side, and the checks.
//!
//! Loading maps the stages' Arrow arrays and copies nothing. [`super::columns`] names the columns for users.

use std::borrow::Cow;
use std::sync::{LazyLock, OnceLock};

use arrow::array::{ArrayRef, RecordBatch};
use arrow::buffer::ScalarBuffer;
use geo::Coord;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sitesel_base::Result;
use sitesel_config::SiteSelection;
use sitesel_spatial::crs::{Crs, Reprojection};

use crate::attributes::{AttributeColumns, MappedGeology, UserColumns, named_columns, number_at, text_at};
use crate::basin::{Basin, Basins};
use crate::campaign_labels::CampaignLabels;
use crate::candidates::CandidateSites;
use crate::check::{CheckRow, CheckTable, Family, Status};
use crate::confidence::{Confidence, Confidences};
use crate::contract::arrow_table::{ArrowTable, RowView};
use crate::contract::column_value::ColumnValue;
use crate::contract::{Context, Edge, edges};
use crate::decision::{Decision, Decisions};
use crate::donors::Donors;
use crate::flow_measures::{FlowColumns, FlowMeasures};
use crate::folds::Folds;
use crate::forcing::{ClimateColumns, ClimateIndices};
use crate::index::SiteIndex;
use crate::kept_columns::GivenColumns;
use crate::nesting::NestingTree;
use crate::overrides::SiteIds;
use crate::reason::fill_in;
use crate::rivers::{MappedRivers, NearestRiver};
use crate::signatures::Signature;
use crate::site::{Facts, Failure, Site};
use crate::stability::{BasinStability, Stabilities};
use crate::subbasins;
use crate::verdict::Verdicts;

edges! {
    /// The edges from which a whole [`SiteTable`] is loaded.
    #[derive(Copy, Serialize, Deserialize)]
    pub struct SiteTableEdges {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub verdicts: Edge<Verdicts>,
        pub decisions: Edge<Decisions>,
        pub rivers: Option<Edge<MappedRivers>>,
        pub stability: Option<Edge<Stabilities>>,
        pub confidence: Option<Edge<Confidences>>,
        pub attributes: Option<Edge<AttributeColumns>>,
        pub flows: Option<Edge<FlowColumns>>,
        pub climate: Option<Edge<ClimateColumns>>,
        pub donors: Option<Edge<Donors>>,
        pub folds: Option<Edge<Folds>>,
        pub user: Option<Edge<UserColumns>>,
    }
}

edges! {
    /// The edges that expressions need, besides the candidates and their basins.
    #[derive(Copy, Default)]
    pub struct ColumnEdges {
        pub stability: Option<Edge<Stabilities>>,
        pub confidence: Option<Edge<Confidences>>,
        pub attributes: Option<Edge<AttributeColumns>>,
        pub flows: Option<Edge<FlowColumns>>,
        pub climate: Option<Edge<ClimateColumns>>,
        pub donors: Option<Edge<Donors>>,
        pub user: Option<Edge<UserColumns>>,
        pub geology: Option<Edge<MappedGeology>>,
        pub rivers: Option<Edge<MappedRivers>>,
    }
}

/// The one row that stands for the facts of every generated site.
static NO_FACTS: LazyLock<ArrowTable<Facts>> = LazyLock::new(|| ArrowTable::of(&[Facts::default()]));
/// The one row that stands for every decision, until thinning has run.
static UNDECIDED: LazyLock<ArrowTable<Decision>> = LazyLock::new(|| ArrowTable::of(&[Decision::default()]));

pub struct SiteTable {
    pub crs: Crs,
    pub campaign: CampaignLabels,
    pub checks: CheckTable,
    /// The site of each row of `input.existing_path`.
    pub existing: Vec<SiteIndex>,
    pub given: GivenColumns,
    has_telling_ranks: bool,
    candidates: ArrowTable<Site>,
    facts: Option<ArrowTable<Facts>>,
    basins: ArrowTable<Basin>,
    rivers: Option<ArrowTable<NearestRiver>>,
    stabilities: Option<ArrowTable<BasinStability>>,
    confidences: Option<ArrowTable<Confidence>>,
    flows: Option<ArrowTable<FlowMeasures>>,
    signatures: Option<RecordBatch>,
    climate: Option<ArrowTable<ClimateIndices>>,
    attributes: Option<RecordBatch>,
    mapped_geology: Option<RecordBatch>,
    decisions: Option<ArrowTable<Decision>>,
    folds: Option<ScalarBuffer<u32>>,
    outlets_in_degrees: OnceLock<Vec<Option<Coord>>>,
}

impl SiteTable {
    /// The candidates and their basins.
    pub fn of_basins(
        cx: &Context<'_>,
        candidates: Edge<CandidateSites>,
        basins: Edge<Basins>,
    ) -> Result<Self> {
        Ok(Self {
            crs: cx.load(candidates, CandidateSites::CRS)?,
            campaign: CampaignLabels::default(),
            checks: CheckTable::default(),
            existing: cx.try_load(candidates, CandidateSites::EXISTING)?.unwrap_or_default(),
            given: GivenColumns::default(),
            has_telling_ranks: false,
            candidates: cx.load(candidates, CandidateSites::SITES)?,
            facts: cx.try_load(candidates, CandidateSites::FACTS)?,
            basins: cx.load(basins, Basins::ROWS)?,
            rivers: None,
            stabilities: None,
            confidences: None,
            flows: None,
            signatures: None,
            climate: None,
            attributes: None,
            mapped_geology: None,
            decisions: None,
            folds: None,
            outlets_in_degrees: OnceLock::new(),
        })
    }

    /// Adds the columns of the side stages that measure basins.
    pub fn with_measures(self, cx: &Context<'_>, edges: ColumnEdges) -> Result<Self> {
        Ok(Self {
            stabilities: cx.try_load(edges.stability, Stabilities::ROWS)?,
            confidences: cx.try_load(edges.confidence, Confidences::ROWS)?,
            flows: cx.try_load(edges.flows, FlowColumns::ROWS)?,
            signatures: cx.try_load(edges.flows, FlowColumns::SIGNATURES)?,
            climate: cx.try_load(edges.climate, ClimateColumns::ROWS)?,
            attributes: side_by_side([
                cx.try_load(edges.attributes, AttributeColumns::TABLE)?,
                cx.try_load(edges.donors, Donors::ESTIMATES)?,
            ]),
            mapped_geology: cx.try_load(edges.geology, MappedGeology::TABLE)?,
            rivers: cx.try_load(edges.rivers, MappedRivers::NEAREST)?,
            ..self
        })
    }

    /// Every column but the user's own, and no check.
    pub(crate) fn of_selection(
        cx: &Context<'_>,
        edges: SiteTableEdges,
        campaign: &SiteSelection,
    ) -> Result<Self> {
        let SiteTableEdges { stability, confidence, attributes, rivers, flows, climate, donors, .. } = edges;
        let measures = ColumnEdges {
            stability,
            confidence,
            attributes,
            rivers,
            flows,
            climate,
            donors,
            ..ColumnEdges::default()
        };
        let measured = Self::of_basins(cx, edges.candidates, edges.basins)?.with_measures(cx, measures)?;
        Ok(Self {
            has_telling_ranks: cx.load(edges.decisions, Decisions::ACCOUNT)?.has_telling_ranks,
            campaign: CampaignLabels::new(campaign, &measured.candidates),
            decisions: Some(cx.load(edges.decisions, Decisions::ROWS)?),
            folds: cx.try_load(edges.folds, Folds::OF_SITES)?,
            ..measured
        })
    }

    pub fn tree(&self, cx: &Context<'_>, basins: Edge<Basins>) -> Result<NestingTree> {
        subbasins::tree(cx, basins, self.len())
    }

    /// Which basins lie in which. Unlike [`SiteTable::tree`], it also knows that of ready catchments, each of which
    /// is whole in itself, so nothing may be summed down it.
    pub fn nesting(&self, cx: &Context<'_>, basins: Edge<Basins>) -> Result<NestingTree> {
        if self.sites().any(|site| site.basin().is_traced()) {
            return self.tree(cx, basins);
        }
        Ok(NestingTree::new(self.sites().map(|site| Some(site.basin().terrain()?.downstream_site()?.get()))))
    }

    /// The user's columns that the outputs carry, renamed where an attribute or `is_taken` has their name.
    pub fn kept_columns_beside(&self, is_taken: impl Fn(&str) -> bool) -> Vec<(String, ArrayRef)> {
        self.given.beside(|name| {
            is_taken(name) || self.attributes().any(|(attribute, _)| attribute.eq_ignore_ascii_case(name))
        })
    }

    pub fn len(&self) -> usize {
        self.candidates.len()
    }

    pub fn is_empty(&self) -> bool {
        self.candidates.is_empty()
    }

    pub fn has_stabilities(&self) -> bool {
        self.stabilities.is_some()
    }

    pub fn has_confidences(&self) -> bool {
        self.confidences.is_some()
    }

    pub fn has_flows(&self) -> bool {
        self.flows.is_some()
    }

    pub fn has_folds(&self) -> bool {
        self.folds.is_some()
    }

    pub fn has_climate(&self) -> bool {
        self.climate.is_some()
    }

    /// The columns that the campaign declares, which are its attributes, computed columns and estimates, each with its name.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &ArrayRef)> {
        self.attributes.iter().flat_map(named_columns)
    }

    pub fn attribute_table(&self) -> Option<&RecordBatch> {
        self.attributes.as_ref()
    }

    pub fn site(&self, index: SiteIndex) -> SiteRow<'_> {
        SiteRow { table: self, index }
    }

    /// Every site, in the order of the candidates.
    pub fn sites(&self) -> impl Iterator<Item = SiteRow<'_>> + Clone {
        (0..self.len()).map(|row| self.site(SiteIndex::new(row)))
    }

    pub fn par_sites(&self) -> impl IndexedParallelIterator<Item = SiteRow<'_>> {
        (0..self.len()).into_par_iter().map(|row| self.site(SiteIndex::new(row)))
    }

    /// The sites that are selected or rejected, which are all but the existing ones.
    pub fn decided(&self) -> impl Iterator<Item = SiteRow<'_>> + Clone {
        self.sites().filter(|site| !site.is_existing())
    }

    /// Every site, sorted by id.
    pub fn by_id(&self) -> Vec<SiteRow<'_>> {
        let mut sites: Vec<SiteRow<'_>> = self.sites().collect();
        sites.sort_by_key(|site| site.id());
        sites
    }

    /// What each site may be named by.
    pub fn ids(&self) -> Vec<SiteIds<'_>> {
        self.sites().map(SiteRow::ids).collect()
    }

    pub fn id_of(&self, site: Option<SiteIndex>) -> Option<&str> {
        Some(self.site(site?).id())
    }

    /// The reason of a check, in words.
    pub fn reason_of<'a>(&self, check: CheckRow<'a>) -> Cow<'a, str> {
        let wording = check.reason().wording();
        if !check.reason().is_template() {
            return wording.into();
        }
        fill_in(wording, check.value().number(), check.threshold().number(), self.id_of(check.rival())).into()
    }

    fn convert_outlets_to_degrees(&self) -> Result<Vec<Option<Coord>>> {
        let wgs84 = Crs::wgs84()?;
        let reprojection = Reprojection::new(&self.crs, &wgs84)?;
        let convert = |site: SiteRow<'_>| Some(wgs84.wrap_near(reprojection.point(site.outlet())?, 0.0));
        Ok(self.sites().map(convert).collect())
    }
}

/// The columns of some tables as one. `None` if there are none.
fn side_by_side(tables: [Option<RecordBatch>; 2]) -> Option<RecordBatch> {
    let columns =
        tables.iter().flatten().flat_map(named_columns).map(|(name, values)| (name, values.clone()));
    RecordBatch::try_from_iter(columns).ok()
}

/// One site of a [`SiteTable`].
#[derive(Clone, Copy)]
pub struct SiteRow<'a> {
    pub table: &'a SiteTable,
    pub index: SiteIndex,
}

impl<'a> SiteRow<'a> {
    /// The site as `candidates` proposed it.
    pub fn candidate(self) -> RowView<'a, Site> {
        self.table.candidates.row(self.index.get())
    }

    pub fn facts(self) -> RowView<'a, Facts> {
        self.table.facts.as_ref().map_or_else(|| NO_FACTS.row(0), |facts| facts.row(self.index.get()))
    }

    pub fn basin(self) -> RowView<'a, Basin> {
        self.table.basins.row(self.index.get())
    }

    pub fn river(self) -> Option<RowView<'a, NearestRiver>> {
        Some(self.table.rivers.as_ref()?.row(self.index.get()))
    }

    pub fn stability(self) -> Option<BasinStability> {
        let row = self.table.stabilities.as_ref()?.row(self.index.get());
        Some(BasinStability::from_view(row))
    }

    /// `None` if the campaign snaps no point.
    pub fn confidence(self) -> Option<RowView<'a, Confidence>> {
        Some(self.table.confidences.as_ref()?.row(self.index.get()))
    }

    /// `None` if the campaign has no series.
    pub fn flows(self) -> Option<RowView<'a, FlowMeasures>> {
        Some(self.table.flows.as_ref()?.row(self.index.get()))
    }

    /// `None` if the campaign has no forcing.
    pub fn climate(self) -> Option<RowView<'a, ClimateIndices>> {
        Some(self.table.climate.as_ref()?.row(self.index.get()))
    }

    /// Whether its series have any value.
    pub fn has_flow_values(self) -> bool {
        self.flows().and_then(|flows| flows.years()).is_some_and(|years| years > 0.0)
    }

    /// As [`Signature::measure`] gave it.
    pub fn signature(self, signature: &Signature) -> Option<f64> {
        number_at(self.table.signatures.as_ref()?.column_by_name(signature.name)?, self.index.get())
    }

    /// The area that turns its flow into a depth: the reported one, or else that of its basin.
    pub fn gauged_area_km2(self) -> Option<f64> {
        self.candidate().reported_area_km2().or(self.basin().area_km2()).filter(|&area_km2| area_km2 > 0.0)
    }

    /// The class that covers most of the basin, and its share. What a map shows wins over the site's own row.
    pub fn geology(self) -> Option<(&'a str, Option<f64>)> {
        let row = self.index.get();
        let mapped = self.table.mapped_geology.as_ref();
        let mapped =
            mapped.and_then(|table| Some((text_at(table.column(0), row)?, number_at(table.column(1), row))));
        mapped.or_else(|| Some((self.facts().geology_class()?, self.facts().geology_fraction())))
    }

    pub fn decision(self) -> RowView<'a, Decision> {
        self.table
            .decisions
            .as_ref()
            .map_or_else(|| UNDECIDED.row(0), |decisions| decisions.row(self.index.get()))
    }

    pub fn checks(self) -> impl Iterator<Item = CheckRow<'a>> + Clone {
        self.table.checks.of(self.index)
    }

    /// The checks that the audit, the page and `explain` list. A site that its area has placed is not asked for a confidence.
    pub fn listed_checks(self) -> impl Iterator<Item = CheckRow<'a>> {
        self.checks().filter(|check| {
            let is_of_confidence = check.criterion() == "confidence" && check.family() == Family::Geometry;
            !is_of_confidence || check.status() != Status::Missing
        })
    }

    pub fn id(self) -> &'a str {
        self.candidate().id()
    }

    fn ids(self) -> SiteIds<'a> {
        SiteIds {
            site: self.id(),
            station: self.facts().station().id(),
            reported_km2: self.candidate().reported_area_km2(),
            is_generated: self.is_generated(),
        }
    }

    pub fn label(self) -> &'a str {
        self.candidate().label().unwrap_or(self.id())
    }

    pub fn is_selected(self) -> bool {
        self.decision().is_selected()
    }

    /// Its `site_status` in the catalog.
    pub fn outcome(self) -> &'static str {
        match (self.is_selected(), self.is_existing()) {
            (true, _) => "selected",
            (false, true) => "existing",
            (false, false) => "rejected",
        }
    }

    /// Its rank, unless nothing ranks the sites.
    pub fn telling_rank(self) -> Option<u32> {
        if self.table.has_telling_ranks { self.decision().rank() } else { None }
    }

    /// From 1. `None` unless it is selected, in a campaign that has folds.
    pub fn fold(self) -> Option<u32> {
        Some(self.table.folds.as_ref()?[self.index.get()]).filter(|&fold| fold > 0)
    }

    pub fn is_existing(self) -> bool {
        self.decision().is_existing()
    }

    /// Whether it was found on the DEM, so that its id may change from run to run.
    pub fn is_generated(self) -> bool {
        self.candidate().cell().is_some()
    }

    pub fn has_basin(self) -> bool {
        self.basin().failure().is_none()
    }

    /// `delineated`, or the status that says why the site has no basin.
    pub fn status(self) -> &'a str {
        self.basin().failure().map_or(Failure::DELINEATED, |failure| failure.status())
    }

    /// The final outlet.
    pub fn outlet(self) -> Coord {
        self.basin().outlet().coord()
    }

    /// The final outlet in WGS 84. `None` if the campaign's CRS is a local one.
    pub fn outlet_in_degrees(self) -> Option<Coord> {
        let table = self.table;
        let outlets =
            table.outlets_in_degrees.get_or_init(|| table.convert_outlets_to_degrees().unwrap_or_default());
        *outlets.get(self.index.get())?
    }
}
