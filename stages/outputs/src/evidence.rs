//! What the criteria saw: one record for each station, piezometer, influence and class of rock of a site.

mod geology;
mod influence;
mod observations;
mod records;

use std::io::{self, Write};

use arrow::array::RecordBatch;
use sitesel_base::Result;
use sitesel_config::{AuditScope, SiteSelection};
use sitesel_model::check::Family;
use sitesel_model::contract::Context;
use sitesel_model::output_file::OutputFile;
use sitesel_model::site_table::SiteTable;
use sitesel_tables::write::geojson::GeoJsonGeometry;
use sitesel_tables::write::jsonl;
use sitesel_tables::write::table::{OutputLayer, TableBuilder};

use crate::Inputs;
use records::{EvidenceRecord, RecordSet, Sources};

pub struct EvidenceFiles<'a> {
    run_id: &'a str,
    scope: AuditScope,
    /// The kinds of evidence that have at least one record.
    sets: Vec<RecordSet<'a>>,
    /// The rows of `observation_evidence.jsonl` that come from layers.
    piezometers: RecordBatch,
}

impl<'a> EvidenceFiles<'a> {
    /// Returns `None` if the campaign writes no file that would hold it.
    pub fn gather(
        cx: &Context<'_>,
        inputs: &Inputs,
        campaign: &'a SiteSelection,
        site_table: &'a SiteTable,
    ) -> Result<Option<Self>> {
        let scope = campaign.output.audit_scope();
        if scope == AuditScope::None && !campaign.output.writes_vectors() {
            return Ok(None);
        }
        let tree = site_table.tree(cx, inputs.selection.basins)?;
        let sources = Sources {
            cx,
            layers: &inputs.map.evidence,
            campaign,
            site_table,
            basins: inputs.selection.basins,
            tree: &tree,
        };
        let (observations, piezometers) = observations::gather(sources)?;
        let mut sets =
            vec![observations, influence::gather(sources)?, geology::gather(sources, &inputs.geology_cuts)?];
        if campaign.output.is_plain() && campaign.criteria.observations.piezometer_layers.is_empty() {
            // They are the gauges, which the catalog has.
            sets.remove(0);
        }
        sets.retain(|set| !set.records.is_empty());
        Ok(Some(Self { run_id: &campaign.selection_id, scope, sets, piezometers }))
    }

    pub fn files(&'a self) -> Vec<OutputFile<'a>> {
        if self.scope == AuditScope::None {
            return Vec::new();
        }
        let file = |set: &'a RecordSet<'a>| {
            OutputFile::new(set.file, |out| out.write_all(&jsonl::lines(&set.audited(self.scope).1)))
        };
        let mut files: Vec<OutputFile<'a>> = self.sets.iter().map(file).collect();
        if self.piezometers.num_rows() > 0 {
            files.push(OutputFile::new("piezometer_evidence.jsonl", |out| {
                out.write_all(&jsonl::lines(&self.piezometers))
            }));
        }
        if !self.sets.is_empty() {
            files.push(OutputFile::new("site_selection_evidence.jsonl", |out| self.write_all_sets(out)));
        }
        files
    }

    pub fn layers(&'a self) -> impl Iterator<Item = OutputLayer<'a>> {
        self.sets.iter().map(RecordSet::layer)
    }

    /// Each record holds its row of its own set's file, under `properties`.
    fn write_all_sets(&self, out: &mut dyn Write) -> io::Result<()> {
        let (records, tables): (Vec<_>, Vec<_>) = self.sets.iter().map(|set| set.audited(self.scope)).unzip();
        let text_of = |table: RecordBatch| String::from_utf8_lossy(&jsonl::lines(&table)).into_owned();
        let texts: Vec<String> = tables.into_iter().map(text_of).collect();
        let mut rows: Vec<(&EvidenceRecord<'_>, &str)> = Vec::new();
        for (records, text) in records.into_iter().zip(&texts) {
            rows.extend(records.into_iter().zip(text.lines()));
        }
        rows.sort_by_key(|(record, _)| {
            (record.site_id(), record.family.as_str(), record.criterion, &record.evidence_ref)
        });
        let tabulate = |rows: &[_]| {
            TableBuilder::<(&EvidenceRecord<'_>, &str)>::of(rows)
                .column("run_id", |_| self.run_id)
                .column("evidence_ref", |(record, _)| &record.evidence_ref)
                .column("catchment_id", |(record, _)| record.site_id())
                .column("criterion_family", |(record, _)| record.family.as_str())
                .column("criterion_id", |(record, _)| record.criterion)
                .column("source_name", |(record, _)| record.source.as_ref())
                .column("source_version", |_| None::<&str>)
                .column("feature_id", |(record, _)| &record.feature_id)
                .column("feature_label", |(record, _)| &record.feature_label)
                .json("geometry", |(record, _)| {
                    record.shape.as_ref().filter(|_| record.family != Family::Geology).map(GeoJsonGeometry)
                })
                .encoded_json("properties", |(_, properties)| properties)
                .done()
        };
        jsonl::write_by_blocks(&rows, tabulate, out)
    }
}
