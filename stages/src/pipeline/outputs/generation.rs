//! The files that record how candidates were found on the DEM.

use std::borrow::Cow;

use geo::Point;
use serde_json::json;

use crate::Result;
use crate::config::SiteSelection;
use crate::contract::Context;
use crate::io::output_folder::OutputFile;
use crate::io::write::table::{OutputLayer, OutputTable, TableBuilder, json_text};
use crate::io::write::{csv, jsonl};
use crate::model::candidates::CandidateSites;
use crate::model::dossier::{Dossier, Entry};
use crate::model::sampling::{Sampling, Visit};

pub struct Generation<'a> {
    campaign: &'a SiteSelection,
    dossier: &'a Dossier,
    sampling: Sampling,
    visits: Vec<Visit>,
}

/// One line of `candidate_generation.jsonl`.
#[derive(Clone, Copy)]
struct VisitLine<'a> {
    number: usize,
    visit: &'a Visit,
    /// The site that the cell became, if any.
    entry: Option<Entry<'a>>,
}

type Columns<'r, 'a> = TableBuilder<'r, 'a, VisitLine<'a>>;

impl<'a> Generation<'a> {
    /// Returns `None` if the sites were supplied.
    pub fn load(cx: &Context<'_>, campaign: &'a SiteSelection, dossier: &'a Dossier) -> Result<Option<Self>> {
        let candidates = dossier.selection.candidates;
        let Some(sampling) = cx.try_load(candidates, CandidateSites::SAMPLING)? else { return Ok(None) };
        Ok(Some(Self { campaign, dossier, sampling, visits: cx.load(candidates, CandidateSites::VISITS)? }))
    }

    fn lines(&'a self) -> impl Iterator<Item = VisitLine<'a>> {
        (1..).zip(&self.visits).map(|(number, visit)| VisitLine {
            number,
            visit,
            entry: visit.site.map(|site| self.dossier.entry(site as usize)),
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

    fn audit(&'a self, lines: &[VisitLine<'a>]) -> OutputTable<'a> {
        let sampling = &self.sampling;
        let words = self.sampling.vocabulary();
        let evidence = json_text(&json!({
            "accumulation_is_log_scaled": sampling.target_area_km2.is_none(),
            "pixel_width_m": sampling.cell_size_m[0],
            "pixel_height_m": sampling.cell_size_m[1],
            "raw_candidate_cells": sampling.eligible_cells,
            "max_candidates_before_delineation": sampling.most_candidates,
            "cell_area_m2": self.cell_m2(),
        }));
        OutputTable::of(lines)
            .column("candidate_id", |line| match line.entry {
                Some(entry) => entry.site.id.clone(),
                None => format!("{}_rejected_{:05}", words.id_prefix, line.number),
            })
            .column("x", |line| line.visit.centre.x)
            .column("y", |line| line.visit.centre.y)
            .column("crs", |_| &self.dossier.crs.name)
            .column("source", |_| words.cell_source)
            .column("raster_row", |line| line.visit.row)
            .column("raster_col", |line| line.visit.col)
            .column("accumulation_value", |line| self.accumulation(line.visit.drained_cells.into()))
            .column("threshold_value_used", |_| self.threshold())
            .with(|columns| self.shared(columns))
            .column("status", |line| if line.entry.is_some() { "accepted" } else { "rejected" })
            .column("rejection_reason", |line| line.visit.skipped_for.as_deref().unwrap_or_default())
            .column("min_distance_between_outlets_km", |_| sampling.spacing_km)
            .column("nearest_selected_candidate_id", |line| {
                self.dossier.id_of(line.visit.nearest_site).map_or("", String::as_str)
            })
            .column("nearest_selected_distance_m", |line| line.visit.nearest_m)
            .column("rank", |line| line.visit.site.map_or(0, |site| site + 1))
            .encoded_json("evidence_json", |_| evidence.clone())
            .done()
    }

    pub fn outlets(&'a self) -> OutputLayer<'a> {
        let accepted = self.lines().filter(|line| line.entry.is_some()).collect::<Vec<_>>();
        let words = self.sampling.vocabulary();
        let id = |line: VisitLine<'a>| self.dossier.id_of(line.visit.site);
        let table = OutputTable::of(&accepted)
            .column("candidate_id", id)
            .column("source", |_| words.site_source)
            .column("source_feature_id", id)
            .column("source_label", id)
            .column("priority", |line| Some(line.entry?.site.priority))
            .column("candidate_generation_source", |_| words.cell_source)
            .column("candidate_generation_rank", |line| line.visit.site.map(|site| site + 1))
            .column("flow_accumulation_row", |line| line.visit.row)
            .column("flow_accumulation_col", |line| line.visit.col)
            .column("flow_accumulation_value", |line| self.accumulation(line.visit.drained_cells.into()))
            .column("flow_accumulation_threshold_used", |_| self.threshold())
            .column("flow_accumulation_cells", |line| line.visit.drained_cells)
            .column("min_outlet_distance_m", |_| {
                self.sampling.spacing_km.map(|spacing_km| 1000.0 * spacing_km)
            })
            .with(|columns| self.shared(columns))
            .column("reference_network_x", |line| Some(line.entry?.river?.point.x))
            .column("reference_network_y", |line| Some(line.entry?.river?.point.y));
        let features = accepted
            .iter()
            .filter_map(|&line| {
                Some((id(line)?.clone(), Cow::Owned(Point(line.visit.centre.coord()).into())))
            })
            .collect();
        OutputLayer {
            name: "candidate_outlets",
            table: table.done(),
            features,
            members: json!({"hydromodpy_geometry_role": "candidate_outlets"}),
        }
    }

    fn shared<'r>(&self, columns: Columns<'r, 'a>) -> Columns<'r, 'a> {
        let target_km2 = self.sampling.target_area_km2;
        let limit_m = self.campaign.outlets.reference_network_max_distance_m;
        let distance_m = |line: VisitLine<'a>| Some(line.entry?.river?.distance_m);
        columns
            .column("network_threshold_area_km2", |_| self.sampling.stream_km2)
            .column("upstream_area_km2", |line| line.visit.drained_km2)
            .column("target_area_km2", |_| target_km2)
            .column("area_error_km2", |line| Some((line.visit.drained_km2 - target_km2?).abs()))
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

    fn diagnostics(&self) -> OutputTable<'a> {
        let count = |test: fn(&Entry<'_>) -> bool| self.dossier.entries().filter(test).count();
        let rows = [
            ("raw_candidates", self.sampling.eligible_cells),
            ("thinned_candidates", self.dossier.sites.len()),
            ("delineated_basins", count(|entry| entry.basin.failure.is_none())),
            ("valid_basins", count(|entry| entry.decision.rank.is_some())),
            ("selected_basins", count(|entry| entry.decision.is_selected())),
        ];
        OutputTable::of(&rows)
            .column("metric", |(metric, _)| metric)
            .column("count", |(_, count)| count as u32)
            .done()
    }
}
