//! The files that record how candidates were found on the DEM.

use std::borrow::Cow;

use arrow::array::RecordBatch;
use geo::Point;
use serde_json::json;
use sitesel_base::Result;
use sitesel_base::text::json_text;
use sitesel_config::SiteSelection;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::Context;
use sitesel_model::contract::arrow_table::{ArrowTable, RowView};
use sitesel_model::output_file::OutputFile;
use sitesel_model::sampling::{SampledCell, Sampling};
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_tables::write::table::{OutputLayer, TableBuilder};
use sitesel_tables::write::{csv, jsonl};

use crate::Edge;

pub struct CandidateAudit<'a> {
    campaign: &'a SiteSelection,
    site_table: &'a SiteTable,
    sampling: Sampling,
    cells: ArrowTable<SampledCell>,
}

/// One line of `candidate_generation.jsonl`.
#[derive(Clone, Copy)]
struct AuditedCell<'a> {
    number: usize,
    cell: RowView<'a, SampledCell>,
    /// The site that the cell became, if any.
    site: Option<SiteRow<'a>>,
}

type AuditedCellColumns<'r, 'a> = TableBuilder<'r, AuditedCell<'a>>;

impl<'a> CandidateAudit<'a> {
    /// Returns `None` if the sites were supplied.
    pub fn load(
        cx: &Context<'_>,
        candidates: Edge<CandidateSites>,
        campaign: &'a SiteSelection,
        site_table: &'a SiteTable,
    ) -> Result<Option<Self>> {
        let Some(sampling) = cx.try_load(candidates, CandidateSites::SAMPLING)? else { return Ok(None) };
        Ok(Some(Self {
            campaign,
            site_table,
            sampling,
            cells: cx.load(candidates, CandidateSites::SAMPLED_CELLS)?,
        }))
    }

    fn lines(&'a self) -> impl Iterator<Item = AuditedCell<'a>> {
        (1..).zip(self.cells.rows()).map(|(number, cell)| AuditedCell {
            number,
            cell,
            site: cell.site().map(|site| self.site_table.site(site)),
        })
    }

    pub fn files(&'a self) -> Vec<OutputFile<'a>> {
        let mut files = vec![OutputFile::new("candidate_generation.jsonl", |out| {
            jsonl::write_by_blocks(&Vec::from_iter(self.lines()), |lines| self.audit(lines), out)
        })];
        if self.sampling.target_area_km2.is_some() {
            files.push(OutputFile::new("diagnostics.csv", |out| csv::write(&self.diagnostics(), out)));
        }
        files
    }

    /// A count of cells in mode `dem_area_light`, and its logarithm in the other mode.
    fn accumulation(&self, cells: f64) -> f64 {
        if self.sampling.target_area_km2.is_some() { cells } else { cells.max(1.0).ln() }
    }

    fn cell_m2(&self) -> f64 {
        self.sampling.cell_size_m.iter().product()
    }

    fn threshold(&self) -> f64 {
        if self.sampling.target_area_km2.is_some() {
            self.sampling.stream_km2
        } else {
            self.accumulation(self.sampling.stream_km2 * 1e6 / self.cell_m2())
        }
    }

    fn audit(&'a self, lines: &[AuditedCell<'a>]) -> RecordBatch {
        let sampling = &self.sampling;
        let terms = self.sampling.vocabulary();
        let evidence = json_text(&json!({
            "accumulation_is_log_scaled": sampling.target_area_km2.is_none(),
            "pixel_width_m": sampling.cell_size_m[0],
            "pixel_height_m": sampling.cell_size_m[1],
            "raw_candidate_cells": sampling.eligible_cells,
            "max_candidates_before_delineation": sampling.max_candidates,
            "cell_area_m2": self.cell_m2(),
        }));
        TableBuilder::of(lines)
            .column("candidate_id", |line| match line.site {
                Some(site) => Cow::Borrowed(site.id()),
                None => format!("{}_rejected_{:05}", terms.id_prefix, line.number).into(),
            })
            .column("x", |line| line.cell.centre().x)
            .column("y", |line| line.cell.centre().y)
            .column("crs", |_| &self.site_table.crs.name)
            .column("source", |_| terms.cell_source)
            .column("raster_row", |line| line.cell.row())
            .column("raster_col", |line| line.cell.col())
            .column("accumulation_value", |line| self.accumulation(line.cell.drained_cells().into()))
            .column("threshold_value_used", |_| self.threshold())
            .with(|columns| self.shared(columns))
            .column("status", |line| if line.site.is_some() { "accepted" } else { "rejected" })
            .column("rejection_reason", |line| line.cell.skipped_for().unwrap_or_default())
            .column("min_distance_between_outlets_km", |_| sampling.spacing_km)
            .column("nearest_selected_candidate_id", |line| {
                self.site_table.id_of(line.cell.nearest_site()).unwrap_or_default()
            })
            .column("nearest_selected_distance_m", |line| line.cell.nearest_m())
            .column("rank", |line| line.cell.site().map_or(0, |site| site.get() as u32 + 1))
            .encoded_json("evidence_json", |_| &evidence)
            .done()
    }

    pub fn outlets(&'a self) -> OutputLayer<'a> {
        let accepted = self.lines().filter(|line| line.site.is_some()).collect::<Vec<_>>();
        let terms = self.sampling.vocabulary();
        let id = |line: AuditedCell<'a>| self.site_table.id_of(line.cell.site());
        let table = TableBuilder::of(&accepted)
            .column("candidate_id", id)
            .column("source", |_| terms.site_source)
            .column("source_feature_id", id)
            .column("source_label", id)
            .column("priority", |line| Some(line.site?.candidate().priority()))
            .column("candidate_generation_source", |_| terms.cell_source)
            .column("candidate_generation_rank", |line| line.cell.site().map(|site| site.get() as u32 + 1))
            .column("flow_accumulation_row", |line| line.cell.row())
            .column("flow_accumulation_col", |line| line.cell.col())
            .column("flow_accumulation_value", |line| self.accumulation(line.cell.drained_cells().into()))
            .column("flow_accumulation_threshold_used", |_| self.threshold())
            .column("flow_accumulation_cells", |line| line.cell.drained_cells())
            .column("min_outlet_distance_m", |_| {
                self.sampling.spacing_km.map(|spacing_km| 1000.0 * spacing_km)
            })
            .with(|columns| self.shared(columns))
            .column("reference_network_x", |line| Some(line.site?.river()?.point().x))
            .column("reference_network_y", |line| Some(line.site?.river()?.point().y));
        let features = accepted
            .iter()
            .filter_map(|&line| {
                Some((id(line)?.to_owned(), Cow::Owned(Point(line.cell.centre().coord()).into())))
            })
            .collect();
        OutputLayer {
            name: "candidate_outlets",
            table: table.done(),
            features,
            members: json!({"hydromodpy_geometry_role": "candidate_outlets"}),
        }
    }

    fn shared<'r>(&self, columns: AuditedCellColumns<'r, 'a>) -> AuditedCellColumns<'r, 'a> {
        let target_km2 = self.sampling.target_area_km2;
        let limit_m = self.campaign.outlets.reference_network_max_distance_m;
        let distance_m = |line: AuditedCell<'a>| Some(line.site?.river()?.distance_m());
        columns
            .column("network_threshold_area_km2", |_| self.sampling.stream_km2)
            .column("upstream_area_km2", |line| line.cell.drained_km2())
            .column("target_area_km2", |_| target_km2)
            .column("area_error_km2", |line| Some((line.cell.drained_km2() - target_km2?).abs()))
            .column("reference_network_source", |line| {
                distance_m(line).and(self.campaign.reference_network()).map_or("", |source| source.as_str())
            })
            .column("reference_network_distance_m", distance_m)
            .column("reference_network_score", |line| Some((1.0 - distance_m(line)? / limit_m).max(0.0)))
            .column("reference_network_status", |line| match distance_m(line) {
                Some(distance_m) if distance_m <= limit_m => "within_reference_network_tolerance",
                Some(_) => "far_from_reference_network",
                None => "",
            })
    }

    fn diagnostics(&self) -> RecordBatch {
        let count = |test: fn(&SiteRow<'_>) -> bool| self.site_table.decided().filter(test).count();
        let rows = [
            ("raw_candidates", self.sampling.eligible_cells),
            ("thinned_candidates", self.site_table.decided().count()),
            ("delineated_basins", count(|site| site.has_basin())),
            ("valid_basins", count(|site| site.decision().rank().is_some())),
            ("selected_basins", count(|site| site.is_selected())),
        ];
        TableBuilder::of(&rows)
            .column("metric", |(metric, _)| metric)
            .column("count", |(_, count)| count as u32)
            .done()
    }
}
