//! Writes the catalog, the reasons, the layers and the review.
//!
//! Its result is in the output folder and not in the cache, so it is not a [`crate::contract::Stage`]. It is up
//! to date when its key is unchanged and its receipt still matches the files.

mod audit;
mod evidence;
mod generation;
mod layers;
mod ledger;
mod manifest;
mod sites;
pub mod sweep;

use std::path::{Path, PathBuf};

use geo::Geometry;
use serde_json::json;
use sitesel_cache::Digest;

use super::causes;
use crate::config::{Config, InputMode, SiteSelection};
use crate::contract::{ByLayer, Context, Edge, edges};
pub use crate::io::output_folder::MANIFEST;
use crate::io::output_folder::{LEDGER, OutputFile, OutputFolder, PLAN, Published};
use crate::io::services::store::Download;
use crate::io::write::geojson::Placement;
use crate::io::write::geopackage;
use crate::model::decision::Decisions;
use crate::model::dem::Delivery;
use crate::model::dossier::{Dossier, Selection};
use crate::model::flow::Directions;
use crate::model::products::{BasinOutlines, FlowFiles, GeologyCuts, MaskFiles, ShadedRelief, StreamFile};
use crate::model::provenance::Provenance;
use crate::model::rivers::{MappedRivers, RiverLines};
use crate::model::site::SuppliedSites;
use crate::review::live::Snapshot;
use crate::review::{self, MapContent, Review};
use crate::{Error, Result};
use audit::Audit;
pub use audit::selected_in_folder;
use evidence::EvidenceFiles;
use generation::Generation;
use layers::ContextCopies;
pub use ledger::{Comparison, Ledger};
use sites::Catalog;

edges! {
    pub struct Inputs {
        pub selection: Selection,
        pub supplied: Option<Edge<SuppliedSites>>,
        pub delivery: Option<Edge<Delivery>>,
        pub burnt_rivers: Option<Edge<RiverLines>>,
        pub directions: Option<Edge<Directions>>,
        pub outlines: Option<Edge<BasinOutlines>>,
        pub geology_cuts: ByLayer<GeologyCuts>,
        pub stream_file: Option<Edge<StreamFile>>,
        pub flow_files: Option<Edge<FlowFiles>>,
        pub mask_files: Option<Edge<MaskFiles>>,
        pub map: MapContent,
    }
}

#[derive(Clone)]
pub struct Outputs {
    pub config: Config,
    /// `None` in mode `plan_only`.
    pub inputs: Option<Inputs>,
    /// The campaign's input files, which are never overwritten or removed.
    pub input_files: Vec<PathBuf>,
}

impl Outputs {
    pub const NAME: &str = "outputs";
    /// Raise it whenever any file changes for the same inputs.
    pub const VERSION: u32 = 10;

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

    pub fn publish(&self, cx: &Context<'_>, stages: &[Provenance]) -> Result<Published> {
        match &self.inputs {
            Some(inputs) => self.publish_selection(cx, inputs, stages),
            None => self.publish_plan(),
        }
    }

    fn publish_selection(
        &self,
        cx: &Context<'_>,
        inputs: &Inputs,
        stages: &[Provenance],
    ) -> Result<Published> {
        let campaign = &self.config.site_selection;
        let switches = &campaign.output;
        let (dossier, audit) = rayon::join(
            || Dossier::load(cx, inputs.selection),
            || Audit::load(cx, campaign, inputs.selection),
        );
        let dossier = dossier?;
        let audit = audit?;
        let outlines = inputs.load_outlines(cx, &dossier)?;
        let downloads = inputs.load_downloads(cx)?;
        let catalog = Catalog::new(campaign, &dossier);
        let evidence = EvidenceFiles::gather(cx, inputs, campaign, &dossier)?;
        let generation = Generation::load(cx, campaign, &dossier)?;
        let context = ContextCopies::load(cx, campaign, &inputs.map.context)?;

        let mut vectors = Vec::new();
        if switches.writes_vectors() {
            vectors.extend(catalog.layers(&outlines));
            vectors.extend(evidence.layers());
        }
        let candidates = generation.as_ref().filter(|_| switches.write_geojson).map(Generation::outlets);

        let placement = Placement { crs: &dossier.crs, follows_rfc_7946: switches.geojson_crs.is_some() };
        let mut files = catalog.files();
        files.extend(audit.files(&dossier));
        files.extend(evidence.files());
        files.extend(generation.iter().flat_map(Generation::files));
        files.extend(layers::in_each_format(&vectors, &dossier.crs, switches)?);
        files.extend(candidates.iter().map(|layer| layers::geojson_file(layer, placement)));
        files.extend(context.files(placement));
        files.extend(copies(cx, inputs.stream_file)?.map(|file| file.listed_as("generated_network_geojson")));
        files.extend(copies(cx, inputs.flow_files)?.map(OutputFile::unlisted));
        files.extend(copies(cx, inputs.mask_files)?.map(OutputFile::unlisted));
        let mut folder = OutputFolder::open(self.root(), MANIFEST)?;
        let mut listing = manifest::listing(&files);
        let review = self.review(inputs, &dossier, &outlines, stages, &downloads);
        let draw = || if switches.write_report_html { review.files(cx) } else { Ok(Vec::new()) };
        let (drawn, staged) = rayon::join(draw, || folder.stage(files));
        staged?;
        let drawn = drawn?;
        listing.extend(manifest::listing(&drawn));
        folder.stage(drawn)?;
        let ledger = Ledger::new(&self.config, stages, folder.staged());
        let mut manifest = manifest::of_run(&self.config, &dossier, &listing, &downloads, &ledger);
        if let Some(depressions) = cx.try_load(inputs.directions, Directions::DEPRESSIONS)? {
            manifest["flow_products"]["depressions"] = json!(depressions);
        }
        manifest["design"] = json!(cx.load(inputs.selection.decisions, Decisions::DESIGN)?);
        folder.commit(Some(manifest), &self.input_files)
    }

    fn publish_plan(&self) -> Result<Published> {
        let campaign = &self.config.site_selection;
        let mut folder = OutputFolder::open(self.root(), PLAN)?;
        if campaign.output.write_report_html {
            folder.stage(vec![review::plan_page(&self.config)?])?;
        }
        let plan = manifest::of_plan(&self.config, &Ledger::new(&self.config, &[], folder.staged()));
        let is_wanted = campaign.input.write_plan_manifest || campaign.output.write_report_html;
        folder.commit(is_wanted.then_some(plan), &self.input_files)
    }

    /// Draws the review beside the manifest `name` in `root`, and lists it in that manifest. No other file
    /// changes. `warning` goes at the top of the page. Returns the path of the page, and any notices.
    pub fn redraw(
        &self,
        cx: &Context<'_>,
        stages: &[Provenance],
        warning: Option<&str>,
        root: &Path,
        name: &str,
    ) -> Result<(PathBuf, Vec<String>)> {
        let files = match &self.inputs {
            None => vec![review::plan_page(&self.config)?],
            Some(inputs) => {
                let dossier = Dossier::load(cx, inputs.selection)?;
                let outlines = inputs.load_outlines(cx, &dossier)?;
                let downloads = inputs.load_downloads(cx)?;
                Review { warning, ..self.review(inputs, &dossier, &outlines, stages, &downloads) }
                    .files(cx)?
            }
        };
        let mut folder = OutputFolder::open(root, name)?;
        let Some(mut manifest) = folder.keep_previous() else {
            return Err(Error::in_file(
                &root.join(name),
                "is no longer a manifest",
                "run the campaign again",
            ));
        };
        if manifest["outputs"].is_object() {
            for (key, path) in manifest::listing(&files) {
                manifest["outputs"][key] = path.into();
            }
        }
        folder.stage(files)?;
        manifest[LEDGER]["files"] = json!(folder.staged());
        let published = folder.commit(Some(manifest), &self.input_files)?;
        Ok((root.join(review::PAGE), published.notices))
    }

    /// The review's data, for a live page. Nothing is written. `known_ground` is the ground that the caller has.
    pub fn snapshot(
        &self,
        cx: &Context<'_>,
        stages: &[Provenance],
        known_ground: Option<Digest>,
    ) -> Result<Snapshot> {
        let inputs = self
            .inputs
            .as_ref()
            .ok_or_else(|| Error::input("mode plan_only has no sites", "set `input.mode`"))?;
        let dossier = Dossier::load(cx, inputs.selection)?;
        let outlines = inputs.load_outlines(cx, &dossier)?;
        let downloads = inputs.load_downloads(cx)?;
        self.review(inputs, &dossier, &outlines, stages, &downloads).snapshot(cx, known_ground)
    }

    fn review<'a>(
        &'a self,
        inputs: &'a Inputs,
        dossier: &'a Dossier,
        outlines: &'a [Option<Geometry>],
        stages: &'a [Provenance],
        downloads: &'a [Download],
    ) -> Review<'a> {
        Review {
            config: &self.config,
            dossier,
            outlines,
            map: &inputs.map,
            stages,
            downloads,
            cause_label: causes::label,
            warning: None,
        }
    }
}

impl Inputs {
    /// A GeoPackage whose layers `selected` and `rejected` hold every site, with or without a basin.
    pub fn every_site(&self, cx: &Context<'_>, campaign: &SiteSelection) -> Result<Vec<u8>> {
        let dossier = Dossier::without_checks(cx, self.selection)?;
        let outlines = self.load_outlines(cx, &dossier)?;
        let layers = Catalog::new(campaign, &dossier).whole_layers(&outlines);
        geopackage::encode(&layers.each_ref(), &dossier.crs)
    }

    fn load_outlines(&self, cx: &Context<'_>, dossier: &Dossier) -> Result<Vec<Option<Geometry>>> {
        BasinOutlines::load_or_supplied(cx, self.outlines, self.selection.candidates, dossier.sites.len())
    }

    fn load_downloads(&self, cx: &Context<'_>) -> Result<Vec<Download>> {
        let lists = [
            cx.try_load(self.delivery, Delivery::PART)?.map(|delivery| delivery.downloads),
            cx.try_load(self.map.relief, ShadedRelief::DOWNLOADS)?,
            cx.try_load(self.supplied, SuppliedSites::DOWNLOADS)?,
            cx.try_load(self.selection.rivers, MappedRivers::DOWNLOADS)?,
            cx.try_load(self.burnt_rivers, RiverLines::DOWNLOADS)?,
        ];
        let mut downloads = Vec::new();
        for download in lists.into_iter().flatten().flatten() {
            if !downloads.contains(&download) {
                downloads.push(download);
            }
        }
        Ok(downloads)
    }
}

/// The files that another stage has made ready, if the campaign has that stage.
fn copies<'a, K>(cx: &'a Context<'a>, edge: Option<Edge<K>>) -> Result<impl Iterator<Item = OutputFile<'a>>> {
    let files = edge.map(|edge| cx.files(edge)).transpose()?.unwrap_or_default();
    Ok(files.into_iter().map(move |(path, object)| {
        OutputFile::new(path.clone(), move |out| {
            out.write_all(&cx.cache.get(object).map_err(std::io::Error::other)?)
        })
    }))
}
