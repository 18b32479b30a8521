//! Writes the catalog, the reasons, the layers and the review.
//!
//! Its result lives in the output folder rather than in the cache, so it is not a [`Stage`]: it
//! is up to date when its key is unchanged and its [`Receipt`] still matches the files.

mod decisions;
pub(crate) mod dossier;
mod evidence;
pub mod explanation;
pub mod folder;
mod generation;
mod manifest;
mod sites;
pub mod sweep;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::json;
use sitesel_cache::Digest;

use dossier::Dossier;
use folder::{File, Folder, Receipt};
pub use manifest::{Ledger, MANIFEST, PLAN};

use crate::basin_masks::BasinMasks;
use crate::config::{Config, InputMode, Output};
use crate::crs::Crs;
use crate::flow_rasters::FlowRasters;
use crate::network_layer::NetworkLayer;
use crate::write::table::{Layer, Table};
use crate::write::{geojson, geopackage, geoparquet};
use crate::{Context, Error, Result, Stage, map_layer, outlines, review, text};

#[derive(Clone)]
pub struct Outputs {
    pub config: Config,
    /// The campaign's input files, which are never overwritten or removed.
    pub inputs: Vec<PathBuf>,
}

/// A stage upstream of the outputs, as this run found it.
#[derive(Clone, Serialize)]
pub struct Provenance {
    pub name: String,
    pub reused: bool,
    pub digest: Digest,
}

impl Outputs {
    pub const NAME: &str = "outputs";
    /// Raise it whenever any file changes for the same inputs.
    pub const VERSION: u32 = 2;

    /// The manifest records every key, so all of them are parameters.
    pub fn parameters(&self) -> serde_json::Value {
        let mut keys = json!(self.config.site_selection);
        keys["hydrometry"] = json!(self.config.hydrometry);
        keys["data"] = json!(self.config.data);
        keys["sitesel"] = json!(env!("CARGO_PKG_VERSION"));
        keys
    }

    pub fn root(&self) -> &Path {
        &self.config.site_selection.output_root
    }

    /// The file that lists the others.
    pub fn manifest_name(&self) -> &'static str {
        if self.config.site_selection.input.mode == InputMode::PlanOnly { PLAN } else { MANIFEST }
    }

    pub fn publish(&self, cx: &Context<'_>, stages: &[Provenance]) -> Result<Receipt> {
        let campaign = &self.config.site_selection;
        if campaign.input.mode == InputMode::PlanOnly {
            return self.publish_plan();
        }
        let dossier = Dossier::load(cx)?;
        let switches = &campaign.output;
        let tree = dossier.tree(cx)?;
        let outlines = outlines::load(cx, dossier.sites.len())?;
        let evidence = evidence::Evidence::gather(cx, campaign, &dossier, &tree)?;
        let catalog = sites::Catalog::new(campaign, &dossier);
        let generation = generation::Generation::load(cx, campaign, &dossier)?;
        let mut layers = Vec::new();
        if switches.writes_vectors() {
            layers.extend(catalog.layers(&outlines));
            layers.extend(evidence.layers());
        }
        let context = context_layers(cx, &self.config)?;
        let candidates =
            generation.as_ref().filter(|_| switches.write_geojson).map(generation::Generation::outlets);

        let mut files = catalog.files();
        files.extend(decisions::files(campaign, &dossier));
        files.extend(evidence.files());
        files.extend(generation.iter().flat_map(generation::Generation::files));
        files.extend(vector_files(&layers, &dossier.crs, switches)?);
        files.extend(
            candidates
                .iter()
                .map(|layer| geojson_file(format!("{}.geojson", layer.name), layer, &dossier.crs)),
        );
        files.extend(
            context
                .iter()
                .zip(context_paths(&self.config))
                .map(|(layer, path)| geojson_file(path, layer, &dossier.crs).unlisted()),
        );
        files.extend(copies(cx, NetworkLayer::NAME).map(|file| file.listed_as("generated_network_geojson")));
        files.extend(copies(cx, FlowRasters::NAME).chain(copies(cx, BasinMasks::NAME)).map(File::unlisted));
        let downloads = manifest::downloads(cx)?;
        if switches.write_report_html {
            files.extend(review::files(cx, &self.config, &dossier, &outlines, stages, &downloads)?);
        }

        let mut folder = Folder::open(self.root(), MANIFEST)?;
        let listed = manifest::listing(&files);
        folder.stage(files)?;
        let ledger = Ledger::new(&self.config, stages, folder.staged());
        let manifest = manifest::of_run(cx, &self.config, &dossier, &listed, &downloads, &ledger)?;
        folder.commit(Some(&manifest), &self.inputs)
    }

    fn publish_plan(&self) -> Result<Receipt> {
        let campaign = &self.config.site_selection;
        let mut folder = Folder::open(self.root(), PLAN)?;
        if campaign.output.write_report_html {
            folder.stage(vec![review::plan_page(&self.config)?])?;
        }
        let plan = manifest::of_plan(&self.config, &Ledger::new(&self.config, &[], folder.staged()));
        folder.commit(
            Some(&plan).filter(|_| campaign.input.write_plan_manifest || campaign.output.write_report_html),
            &self.inputs,
        )
    }

    /// Draws the review beside the manifest `name` in `root`, and adds it to that manifest. No
    /// other file changes.
    pub fn redraw(
        &self,
        cx: &Context<'_>,
        stages: &[Provenance],
        root: &Path,
        name: &str,
    ) -> Result<PathBuf> {
        let files = if self.config.site_selection.input.mode == InputMode::PlanOnly {
            vec![review::plan_page(&self.config)?]
        } else {
            let dossier = Dossier::load(cx)?;
            review::files(
                cx,
                &self.config,
                &dossier,
                &outlines::load(cx, dossier.sites.len())?,
                stages,
                &manifest::downloads(cx)?,
            )?
        };
        let mut folder = Folder::open(root, name)?;
        let mut manifest = folder.keep_previous().ok_or_else(|| {
            Error::in_file(&root.join(name), "is no longer a manifest", "run the campaign again")
        })?;
        if manifest["outputs"].is_object() {
            manifest::listing(&files)
                .into_iter()
                .for_each(|(key, path)| manifest["outputs"][key] = path.into());
        }
        folder.stage(files)?;
        manifest[folder::LEDGER]["files"] = json!(folder.staged());
        folder.commit(Some(&manifest), &self.inputs)?;
        Ok(root.join(review::PAGE))
    }
}

fn geojson_file<'a>(path: String, layer: &'a Layer<'a>, crs: &'a Crs) -> File<'a> {
    File::new(path, move |out| geojson::write(layer, crs, out))
}

/// GeoJSON may be empty; the readers of the other formats refuse that.
fn vector_files<'a>(layers: &'a [Layer<'a>], crs: &'a Crs, switches: &Output) -> Result<Vec<File<'a>>> {
    let mut files = Vec::new();
    let filled = layers.iter().filter(|layer| !layer.features.is_empty()).collect::<Vec<_>>();
    if switches.write_geojson {
        files.extend(layers.iter().map(|layer| geojson_file(format!("{}.geojson", layer.name), layer, crs)));
    }
    if switches.write_geoparquet {
        files.extend(filled.iter().map(|&layer| {
            File::new(format!("{}.parquet", layer.name), move |out| geoparquet::write(layer, crs, out))
        }));
    }
    if switches.write_geopackage && !filled.is_empty() {
        files.push(File::of_bytes("site_selection.gpkg", geopackage::encode(&filled, crs)?));
    }
    Ok(files)
}

/// The files that another stage has made ready.
fn copies<'a>(cx: &'a Context<'a>, role: &str) -> impl Iterator<Item = File<'a>> {
    cx.files(role).into_iter().map(move |(path, object)| {
        File::new(path.clone(), move |out| {
            out.write_all(&cx.cache.get(object).map_err(std::io::Error::other)?)
        })
    })
}

/// HydroModPy draws only GeoJSON that is tagged with its CRS, so it gets a copy of each layer.
fn context_layers<'a>(cx: &Context<'_>, config: &'a Config) -> Result<Vec<Layer<'a>>> {
    let layer = |name: &'a String| {
        let features = map_layer::load(cx, name)?;
        let table = Table::of(&features.iter().collect::<Vec<_>>())
            .column("label", |(_, label)| label.clone())
            .done();
        let features = features
            .into_iter()
            .enumerate()
            .map(|(index, (shape, _))| (index.to_string(), std::borrow::Cow::Owned(shape)))
            .collect();
        Ok(Layer { name, table, features, members: json!({}) })
    };
    config.site_selection.map_context.layers.iter().map(|keys| layer(&keys.name)).collect()
}

fn context_paths(config: &Config) -> Vec<String> {
    let names =
        text::distinct(config.site_selection.map_context.layers.iter().map(|layer| text::slug(&layer.name)));
    names.iter().map(|name| format!("map_context/{name}.geojson")).collect()
}

/// The digest of each stage by name.
fn digests(stages: &[Provenance]) -> BTreeMap<String, Digest> {
    stages.iter().map(|stage| (stage.name.clone(), stage.digest)).collect()
}
