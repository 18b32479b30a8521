//! What the criteria saw: one record for each station, piezometer, influence and rock of a site.

mod geology;
mod influence;
mod observations;

use std::borrow::Cow;

use geo::Geometry;
use serde_json::json;

use super::dossier::{Dossier, Entry};
use super::folder::File;
use crate::check::encode;
use crate::config::SiteSelection;
use crate::evidence::Overlay;
use crate::nesting::Tree;
use crate::write::geojson::Shape;
use crate::write::jsonl;
use crate::write::table::{Layer, Table};
use crate::{Context, Result};

/// Nested basins repeat each feature at every site below it. Beyond this many records for a
/// layer, a feature is listed only at the first site that it drains to.
const MOST_REPEATS: usize = 50_000;

/// What the records of every kind have in common.
struct Record<'a> {
    evidence_ref: String,
    /// Its id in a vector layer.
    feature_key: String,
    site_id: &'a str,
    family: &'static str,
    criterion: &'static str,
    source: Option<String>,
    feature_id: String,
    feature_label: String,
    shape: Option<Geometry>,
}

/// The records of one kind, with their own columns.
struct Kind<'a> {
    file: &'static str,
    layer: &'static str,
    records: Vec<Record<'a>>,
    table: Table<'a>,
}

pub struct Evidence<'a> {
    run_id: &'a str,
    kinds: Vec<Kind<'a>>,
    /// Those of `observation_evidence.jsonl` that come from layers.
    piezometers: Table<'a>,
}

/// What the gatherers of each kind consult.
#[derive(Clone, Copy)]
struct Sources<'s, 'a> {
    cx: &'s Context<'s>,
    campaign: &'a SiteSelection,
    dossier: &'a Dossier,
    tree: &'s Tree,
}

impl<'s, 'a: 's> Sources<'s, 'a> {
    fn judged(self) -> impl Iterator<Item = Entry<'a>> {
        self.dossier.entries().filter(|entry| entry.basin.failure.is_none())
    }

    /// A layer, and whether whole basins can be listed.
    fn overlay(self, name: &str) -> Result<(Overlay<'s>, bool)> {
        let overlay = Overlay::load_with_shapes(self.cx, name, self.tree, &self.dossier.crs)?;
        let repeats: usize = self.judged().map(|entry| overlay.hits(entry.basin.piece, true).len()).sum();
        let whole = repeats <= MOST_REPEATS || self.tree.downhill().all(|(_, next)| next.is_none());
        if !whole {
            self.cx.notice(format!(
                "the evidence files list each feature of layer {name} only at the first site below it; \
                 follow `downstream_site_id` for the others"
            ));
        }
        Ok((overlay, whole))
    }
}

/// The features to list for a site: those of its basin, and those near its outlet.
fn matches(overlay: &Overlay<'_>, entry: Entry<'_>, whole: bool, radius_km: Option<f64>) -> Vec<usize> {
    let mut features = overlay.inside(entry.basin.piece, whole);
    features.extend(overlay.near(entry.basin.outlet.coord(), radius_km));
    features.sort_unstable();
    features.dedup();
    features
}

impl<'a> Evidence<'a> {
    pub fn gather(
        cx: &Context<'_>,
        campaign: &'a SiteSelection,
        dossier: &'a Dossier,
        tree: &Tree,
    ) -> Result<Self> {
        let sources = Sources { cx, campaign, dossier, tree };
        let (observations, piezometers) = observations::gather(sources)?;
        let mut kinds = vec![observations, influence::gather(sources)?, geology::gather(sources)?];
        kinds.retain(|kind| !kind.records.is_empty());
        Ok(Self { run_id: &campaign.selection_id, kinds, piezometers })
    }

    pub fn files(&'a self) -> Vec<File<'a>> {
        let tables = self
            .kinds
            .iter()
            .map(|kind| (kind.file, &kind.table))
            .chain([("piezometer_evidence.jsonl", &self.piezometers)]);
        let own = tables
            .filter(|(_, table)| table.rows > 0)
            .map(|(path, table)| File::new(path, |out| out.write_all(&jsonl::lines(table))));
        own.chain(
            (!self.kinds.is_empty())
                .then(|| File::new("site_selection_evidence.jsonl", |out| self.write_all_kinds(out))),
        )
        .collect()
    }

    fn write_all_kinds(&self, out: &mut dyn std::io::Write) -> std::io::Result<()> {
        let texts: Vec<String> = self
            .kinds
            .iter()
            .map(|kind| String::from_utf8_lossy(&jsonl::lines(&kind.table)).into_owned())
            .collect();
        let mut rows: Vec<(&Record<'_>, &str)> = self
            .kinds
            .iter()
            .zip(&texts)
            .flat_map(|(kind, text)| kind.records.iter().zip(text.lines()))
            .collect();
        rows.sort_by_key(|(record, _)| {
            (record.site_id, record.family, record.criterion, &record.evidence_ref)
        });
        let tabulate = |rows: &[_]| {
            Table::of::<(&Record<'_>, &str)>(rows)
                .column("run_id", |_| self.run_id)
                .column("evidence_ref", |(record, _)| &record.evidence_ref)
                .column("catchment_id", |(record, _)| record.site_id)
                .column("criterion_family", |(record, _)| record.family)
                .column("criterion_id", |(record, _)| record.criterion)
                .column("source_name", |(record, _)| record.source.as_ref())
                .column("source_version", |_| None::<&str>)
                .column("feature_id", |(record, _)| &record.feature_id)
                .column("feature_label", |(record, _)| &record.feature_label)
                .json("geometry", |(record, _)| {
                    encode(&record.shape.as_ref().filter(|_| record.family != "geology").map(Shape))
                })
                .json("properties", |(_, properties)| properties)
                .done()
        };
        jsonl::write_by_blocks(&rows, tabulate, out)
    }

    pub fn layers(&'a self) -> impl Iterator<Item = Layer<'a>> {
        self.kinds.iter().map(Kind::layer)
    }
}

impl<'a> Kind<'a> {
    fn layer(&'a self) -> Layer<'a> {
        let placed: Vec<bool> = self.records.iter().map(|record| record.shape.is_some()).collect();
        let feature = |record: &'a Record<'a>| {
            Some((record.feature_key.clone(), Cow::Borrowed(record.shape.as_ref()?)))
        };
        let reason = "missing_provider_location";
        let skipped: Vec<_> = (self.records.iter())
            .filter(|record| record.shape.is_none() && record.family == "observations")
            .map(|record| json!({"site_id": record.site_id, "feature_id": record.feature_id, "reason": reason}))
            .collect();
        Layer {
            name: self.layer,
            table: self.table.only(&placed),
            features: self.records.iter().filter_map(feature).collect(),
            members: json!({"hydromodpy_geometry_role": self.layer, "hydromodpy_skipped_observations": skipped}),
        }
    }
}
