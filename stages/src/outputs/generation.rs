//! How candidates were found on the DEM.

use std::borrow::Cow;

use geo::Point;
use serde_json::json;

use super::dossier::{Dossier, Entry};
use super::folder::File;
use crate::candidates::greedy::{PASS, Pass, VISITS, Visit};
use crate::check::object;
use crate::config::SiteSelection;
use crate::write::table::{Builder, Layer, Table};
use crate::write::{csv, jsonl};
use crate::{Context, Result};

pub struct Generation<'a> {
    campaign: &'a SiteSelection,
    dossier: &'a Dossier,
    pass: Pass,
    visits: Vec<Visit>,
}

/// A visit with its line number, and its site if it was accepted.
type Row<'a> = (usize, &'a Visit, Option<Entry<'a>>);

impl<'a> Generation<'a> {
    pub fn load(cx: &Context<'_>, campaign: &'a SiteSelection, dossier: &'a Dossier) -> Result<Option<Self>> {
        cx.try_load(PASS)?
            .map(|pass| Ok(Self { campaign, dossier, pass, visits: cx.load(VISITS)? }))
            .transpose()
    }

    fn rows(&'a self) -> impl Iterator<Item = Row<'a>> {
        (1..)
            .zip(&self.visits)
            .map(|(line, visit)| (line, visit, visit.site.map(|site| self.dossier.entry(site as usize))))
    }

    pub fn files(&'a self) -> Vec<File<'a>> {
        let audit = File::new("candidate_generation.jsonl", |out| {
            jsonl::write_by_blocks(&self.rows().collect::<Vec<_>>(), |rows| self.audit(rows), out)
        });
        let diagnostics = self
            .pass
            .target_area_km2
            .map(|_| File::new("diagnostics.csv", |out| csv::write(&self.diagnostics(), out)));
        [audit].into_iter().chain(diagnostics).collect()
    }

    /// Cells in `dem_area_light`; their logarithm otherwise.
    fn accumulation(&self, cells: f64) -> f64 {
        if self.pass.target_area_km2.is_some() { cells } else { cells.max(1.0).ln() }
    }

    fn cell_m2(&self) -> f64 {
        self.pass.cell_size_m.iter().product()
    }

    fn threshold(&self) -> f64 {
        self.pass.target_area_km2.map_or_else(
            || self.accumulation(self.pass.stream_km2 * 1e6 / self.cell_m2()),
            |_| self.pass.stream_km2,
        )
    }

    fn audit(&'a self, rows: &[Row<'a>]) -> Table<'a> {
        let pass = &self.pass;
        let words = self.pass.vocabulary();
        let evidence = object! {
            "accumulation_is_log_scaled": pass.target_area_km2.is_none(),
            "pixel_width_m": pass.cell_size_m[0],
            "pixel_height_m": pass.cell_size_m[1],
            "raw_candidate_cells": pass.eligible_cells,
            "max_candidates_before_delineation": pass.most_candidates,
            "cell_area_m2": self.cell_m2(),
        };
        Table::of(rows)
            .column("candidate_id", |(line, _, entry)| {
                entry.map_or_else(
                    || format!("{}_rejected_{line:05}", words.id_prefix),
                    |entry| entry.site.id.clone(),
                )
            })
            .column("x", |(_, visit, _)| visit.centre.x)
            .column("y", |(_, visit, _)| visit.centre.y)
            .column("crs", |_| &self.dossier.crs.name)
            .column("source", |_| words.cell_source)
            .column("raster_row", |(_, visit, _)| visit.row)
            .column("raster_col", |(_, visit, _)| visit.col)
            .column("accumulation_value", |(_, visit, _)| self.accumulation(visit.drained_cells.into()))
            .column("threshold_value_used", |_| self.threshold())
            .with(|columns| self.shared(columns))
            .column("status", |(.., entry)| if entry.is_some() { "accepted" } else { "rejected" })
            .column("rejection_reason", |(_, visit, _)| visit.skipped_for.as_deref().unwrap_or_default())
            .column("min_distance_between_outlets_km", |_| pass.spacing_km)
            .column("nearest_selected_candidate_id", |(_, visit, _)| {
                self.dossier.id_of(visit.nearest_site).map_or("", String::as_str)
            })
            .column("nearest_selected_distance_m", |(_, visit, _)| visit.nearest_m)
            .column("rank", |(_, visit, _)| visit.site.map_or(0, |site| site + 1))
            .json("evidence_json", |_| evidence.clone())
            .done()
    }

    pub fn outlets(&'a self) -> Layer<'a> {
        let accepted = self.rows().filter(|(.., entry)| entry.is_some()).collect::<Vec<_>>();
        let words = self.pass.vocabulary();
        let id = |(_, visit, _): Row<'a>| self.dossier.id_of(visit.site);
        let table = Table::of(&accepted)
            .column("candidate_id", id)
            .column("source", |_| words.site_source)
            .column("source_feature_id", id)
            .column("source_label", id)
            .column("priority", |(.., entry)| Some(entry?.site.priority))
            .column("candidate_generation_source", |_| words.cell_source)
            .column("candidate_generation_rank", |(_, visit, _)| visit.site.map(|site| site + 1))
            .column("flow_accumulation_row", |(_, visit, _)| visit.row)
            .column("flow_accumulation_col", |(_, visit, _)| visit.col)
            .column("flow_accumulation_value", |(_, visit, _)| self.accumulation(visit.drained_cells.into()))
            .column("flow_accumulation_threshold_used", |_| self.threshold())
            .column("flow_accumulation_cells", |(_, visit, _)| visit.drained_cells)
            .column("min_outlet_distance_m", |_| self.pass.spacing_km.map(|spacing_km| 1000.0 * spacing_km))
            .with(|columns| self.shared(columns))
            .column("reference_network_x", |(.., entry)| Some(entry?.river?.point.x))
            .column("reference_network_y", |(.., entry)| Some(entry?.river?.point.y));
        let features = accepted
            .iter()
            .filter_map(|&row| Some((id(row)?.clone(), Cow::Owned(Point(row.1.centre.coord()).into()))))
            .collect();
        Layer {
            name: "candidate_outlets",
            table: table.done(),
            features,
            members: json!({"hydromodpy_geometry_role": "candidate_outlets"}),
        }
    }

    fn shared<'r>(&self, columns: Builder<'r, 'a, Row<'a>>) -> Builder<'r, 'a, Row<'a>> {
        let target_km2 = self.pass.target_area_km2;
        let limit_m = self.campaign.outlets.reference_network_max_distance_m;
        let distance_m = |(.., entry): Row<'a>| Some(entry?.river?.distance_m);
        columns
            .column("network_threshold_area_km2", |_| self.pass.stream_km2)
            .column("upstream_area_km2", |(_, visit, _)| visit.drained_km2)
            .column("target_area_km2", |_| target_km2)
            .column("area_error_km2", |(_, visit, _)| Some((visit.drained_km2 - target_km2?).abs()))
            .column("reference_network_source", |row| {
                distance_m(row).and(self.campaign.reference_network()).map_or("", |source| source.as_str())
            })
            .column("reference_network_distance_m", distance_m)
            .column("reference_network_score", |row| Some((1.0 - distance_m(row)? / limit_m).max(0.0)))
            .column("reference_network_status", |row| match distance_m(row) {
                Some(distance_m) if distance_m <= limit_m => "within_reference_network_tolerance",
                Some(_) => "far_from_reference_network",
                None => "",
            })
    }

    fn diagnostics(&self) -> Table<'a> {
        let count = |test: fn(&Entry<'_>) -> bool| self.dossier.entries().filter(test).count();
        let rows = [
            ("raw_candidates", self.pass.eligible_cells),
            ("thinned_candidates", self.dossier.sites.len()),
            ("delineated_basins", count(|entry| entry.basin.failure.is_none())),
            ("valid_basins", count(|entry| entry.decision.rank.is_some())),
            ("selected_basins", count(|entry| entry.decision.is_selected())),
        ];
        Table::of(&rows)
            .column("metric", |(metric, _)| metric)
            .column("count", |(_, count)| count as u32)
            .done()
    }
}
