//! Writes the catalog, the reasons, the layers and the review.
//!
//! Its result is in the output folder and not in the cache, so it is not a [`sitesel_model::contract::Stage`]. It is up
//! to date when its key is unchanged and its receipt still matches the files.

mod audit;
pub mod basin_masks;
mod catalog;
mod dataset;
mod donors;
mod evidence;
pub mod flow_rasters;
mod flows;
pub mod folder;
mod generation;
pub mod geojson_outlines;
pub mod geology_basins;
mod hydromodpy_sites;
mod layers;
mod manifest;
mod methods;
pub mod network_layer;
pub mod outlines;
mod replay;
mod run_record;
pub mod stored_sites;
pub mod summary;
pub mod sweep;

use std::fs::File;
use std::path::{Path, PathBuf};

use geo::Geometry;
use serde_json::json;
use sitesel_base::download::Download;
use sitesel_base::{Error, Result};
use sitesel_cache::Digest;
use sitesel_config::{Config, InputMode, OutputKeys, SiteSelection};
use sitesel_files::authorship::{PLAN, RUN_RECORD_KEY};
use sitesel_files::input_file::{InputDigests, NamedInput};
use sitesel_files::summary::InputSummary;
use sitesel_flows::series_tables::SeriesTables;
use sitesel_flows::site_flows::{FlowRecords, RecordEdges};
use sitesel_forcing::basin_series;
use sitesel_model::contract::{ByLayer, Context, Edge, edges};
use sitesel_model::decision::Decisions;
use sitesel_model::dem::DownloadedDem;
use sitesel_model::donors::Donors;
use sitesel_model::fetched_rasters::FetchedRasters;
use sitesel_model::flow_measures::FlowColumns;
use sitesel_model::folds::Folds;
use sitesel_model::forcing::BasinSeries;
use sitesel_model::growth::Growth;
use sitesel_model::output_file::OutputFile;
use sitesel_model::products::{
    BasinOutlines, FlowFiles, GeologyCuts, MaskFiles, OutlineTexts, ShadedRelief, StreamFile,
};
use sitesel_model::provenance::Provenance;
use sitesel_model::rivers::{MappedRivers, RiverLines};
use sitesel_model::routing::Directions;
use sitesel_model::site::SuppliedSites;
use sitesel_model::site_table::{SiteTable, SiteTableEdges};
use sitesel_review::live::Snapshot;
use sitesel_review::{MapContent, Review};
use sitesel_selection::causes;
use sitesel_system::paths::real_path;
use sitesel_tables::write::geojson::OutputCrs;
use sitesel_tables::write::geopackage;

use crate::folder::{OutputFolder, Published};
use audit::Audit;
use catalog::Catalog;
use dataset::Dataset;
use evidence::EvidenceFiles;
use generation::CandidateAudit;
use layers::{ContextCopies, VectorLayer};
pub use replay::{RESOLVED_CAMPAIGN, RecordedFile, recorded_files};
pub use run_record::{Comparison, RunRecord};
pub use sitesel_files::authorship::MANIFEST;

edges! {
    pub struct Inputs {
        pub selection: SiteTableEdges,
        pub supplied: Option<Edge<SuppliedSites>>,
        pub delivery: Option<Edge<DownloadedDem>>,
        pub fetched_rasters: ByLayer<FetchedRasters>,
        pub growth: Option<Edge<Growth>>,
        pub burnt_rivers: Option<Edge<RiverLines>>,
        pub directions: Option<Edge<Directions>>,
        pub outlines: Option<Edge<BasinOutlines>>,
        pub outline_texts: Option<Edge<OutlineTexts>>,
        pub geology_cuts: ByLayer<GeologyCuts>,
        pub stream_file: Option<Edge<StreamFile>>,
        pub flow_files: Option<Edge<FlowFiles>>,
        pub mask_files: Option<Edge<MaskFiles>>,
        pub records: Option<RecordEdges>,
        /// The flow columns that the criteria read. Those of `selection` may be of series that were fetched only to be written.
        pub judged_flows: Option<Edge<FlowColumns>>,
        pub forcing: ByLayer<BasinSeries>,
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
    /// Those that its keys name. The manifest and the page describe them.
    pub named_inputs: Vec<NamedInput>,
    pub input_digests: InputDigests,
}

impl Outputs {
    pub const NAME: &str = "outputs";
    /// Raise it whenever any file changes for the same inputs.
    pub const VERSION: u32 = 21;

    /// The manifest records every key, so all of them are parameters.
    pub fn parameters(&self) -> serde_json::Value {
        let mut keys = json!(self.config.site_selection);
        keys["hydrometry"] = json!(self.config.hydrometry);
        keys["data"] = json!(self.config.data);
        keys["inputs"] = json!(self.named_inputs);
        keys["input_files"] = json!(Digest::of_json(&Vec::from_iter(self.input_digests.files.values())));
        keys["downloads"] =
            json!(Digest::of_json(&Vec::from_iter(self.input_digests.downloads.held.values())));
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
        let (site_table, summaries) =
            rayon::join(|| SiteTable::load(cx, inputs.selection, campaign), || self.summaries(cx, inputs));
        let site_table = site_table?;
        let summaries = summaries?;
        let audit = Audit { campaign, table: &site_table };
        let outlines = inputs.load_outlines(cx, &site_table)?;
        let downloads = self.downloads(cx, inputs)?;
        let catalog = Catalog::new(&site_table);
        let evidence = EvidenceFiles::gather(cx, inputs, campaign, &site_table)?;
        let (generation, context) = if switches.is_plain() {
            (None, ContextCopies::default())
        } else {
            (
                CandidateAudit::load(cx, inputs.selection.candidates, campaign, &site_table)?,
                ContextCopies::load(cx, campaign, &inputs.map.context)?,
            )
        };

        let written_records = if switches.write_series { inputs.records.as_ref() } else { None };
        let records = written_records.map(|edges| FlowRecords::load(cx, edges)).transpose()?;
        if switches.write_series && records.is_none() {
            cx.notice("`output.write_series` has no effect without series; `records.path` gives some");
        }

        let dataset =
            if switches.write_dataset { inputs.dataset(cx, &self.config, &site_table)? } else { None };
        if switches.write_dataset && dataset.is_none() {
            cx.notice(
                "`output.write_dataset` has no effect without series; `forcing` and `records.path` give some",
            );
        }

        let outline_texts = cx.try_load(inputs.outline_texts, OutlineTexts::TEXTS)?.unwrap_or_default();
        let outline_texts: Vec<Option<&str>> = outline_texts.iter().flatten().collect();
        let mut vectors = Vec::new();
        if switches.writes_vectors() {
            vectors.extend(catalog.layers(&outlines, &outline_texts));
            vectors.extend(evidence.iter().flat_map(EvidenceFiles::layers).map(VectorLayer::from));
        }
        let candidates = match &generation {
            Some(generation) if switches.write_geojson => Some(VectorLayer::from(generation.outlets())),
            _ => None,
        };

        let placement = OutputCrs { crs: &site_table.crs, follows_rfc_7946: switches.geojson_crs.is_some() };
        let mut files = catalog.files(switches);
        files.extend(audit.files());
        files.extend(evidence.iter().flat_map(EvidenceFiles::files));
        files.extend(records.iter().map(|records| flows::file(records, &site_table)));
        files.extend(inputs.selection.donors.map(|edge| donors::file(cx, edge, &site_table)).transpose()?);
        files.extend(generation.iter().flat_map(CandidateAudit::files));
        files.extend(layers::in_each_format(&vectors, &site_table.crs, switches)?);
        files.extend(candidates.iter().map(|layer| layers::geojson_file(layer, placement)));
        files.extend(context.files(placement));
        files.extend(copies(cx, inputs.stream_file)?.map(|file| file.listed_as("generated_network_geojson")));
        files.extend(copies(cx, inputs.flow_files)?.map(OutputFile::unlisted));
        files.extend(copies(cx, inputs.mask_files)?.map(OutputFile::unlisted));
        files.extend(switches.write_hydromodpy_sites.then(|| hydromodpy_sites::file(&catalog.selected)));
        let review =
            Review { inputs: &summaries, ..self.review(inputs, &site_table, &outlines, stages, &downloads) };
        if let Some(dataset) = &dataset {
            files.extend(dataset::files(cx, dataset, &catalog, &outlines, &review.credits())?);
        }
        let mut folder = OutputFolder::open(self.root(), MANIFEST)?;
        let root = self.real_root()?;
        files.push(replay::resolved_campaign(&self.config, &root)?);
        let mut listing = manifest::listing(&files);
        let draw = || -> Result<_> {
            let mut drawn = review.files(cx, switches)?;
            if switches.write_methods {
                drawn.extend(methods::files(cx, &review, inputs)?);
            }
            Ok(drawn)
        };
        let (drawn, staged) = rayon::join(draw, || folder.stage(files));
        staged?;
        let drawn = drawn?;
        listing.extend(manifest::listing(&drawn));
        folder.stage(drawn)?;
        let run_record = RunRecord::new(&self.config, stages, folder.staged());
        let mut manifest = manifest::of_run(
            &self.config,
            &site_table,
            inputs.judged_flows.is_some(),
            &listing,
            &downloads,
            &run_record,
        );
        if let Some(depressions) = cx.try_load(inputs.directions, Directions::DEPRESSIONS)? {
            manifest["flow_products"]["depressions"] = json!(depressions);
        }
        replay::record_inputs(&mut manifest, &summaries, &self.input_digests, &root)?;
        manifest["design"] = json!(cx.load(inputs.selection.decisions, Decisions::DESIGN)?);
        if let Some(report) = cx.try_load(inputs.selection.donors, Donors::REPORT)? {
            manifest["donors"] = json!(report);
        }
        if let Some(report) = cx.try_load(inputs.selection.folds, Folds::REPORT)? {
            manifest["folds"] = json!(report);
        }
        folder.commit(Some(manifest), &self.protected_files(&root))
    }

    /// The output folder without links, once it exists.
    fn real_root(&self) -> Result<PathBuf> {
        real_path(self.root()).map_err(Error::writing(self.root()))
    }

    /// The input files, which no output may replace. The resolved campaign is an output even when it is the one that
    /// runs. If the user has changed it, it is set aside like any other.
    fn protected_files(&self, root: &Path) -> Vec<PathBuf> {
        let resolved = root.join(RESOLVED_CAMPAIGN);
        self.input_files.iter().filter(|&path| *path != resolved).cloned().collect()
    }

    /// All that was downloaded for the campaign.
    pub fn downloads(&self, cx: &Context<'_>, inputs: &Inputs) -> Result<Vec<Download>> {
        let mut downloads = inputs.load_downloads(cx)?;
        downloads.extend(self.input_digests.downloads.held.values().cloned());
        Ok(downloads)
    }

    /// The CSV tables that a run would write, each with its name.
    pub fn tables(&self, cx: &Context<'_>, inputs: &Inputs) -> Result<Vec<(String, Vec<u8>)>> {
        let campaign = &self.config.site_selection;
        let table = SiteTable::load(cx, inputs.selection, campaign)?;
        let catalog = Catalog::new(&table);
        let audit = Audit { campaign, table: &table };
        let files = catalog.files(&campaign.output).into_iter().chain(audit.files());
        let tables = files.filter(|file| file.path.ends_with(".csv"));
        tables.map(|file| Ok((file.path.clone(), file.into_bytes().map_err(Error::internal)?))).collect()
    }

    /// How each input was read. The stages of series have said that already.
    fn summaries(&self, cx: &Context<'_>, inputs: &Inputs) -> Result<Vec<InputSummary>> {
        let mut summaries = summary::of_inputs(cx.cache, &self.named_inputs)?;
        for series in inputs.series() {
            summaries.extend(cx.try_load(series, SeriesTables::SUMMARY)?);
        }
        for &forcing in inputs.forcing.values() {
            summaries.extend(cx.try_load(forcing, basin_series::SUMMARY)?);
        }
        Ok(summaries)
    }

    fn publish_plan(&self) -> Result<Published> {
        let campaign = &self.config.site_selection;
        let mut folder = OutputFolder::open(self.root(), PLAN)?;
        if campaign.output.write_report_html {
            folder.stage(vec![sitesel_review::plan_page(&self.config)?])?;
        }
        let root = self.real_root()?;
        let is_wanted = campaign.input.write_plan_manifest || campaign.output.write_report_html;
        // A folder that holds a run keeps the campaign of that run.
        if is_wanted && !root.join(MANIFEST).exists() {
            folder.stage(vec![replay::resolved_campaign(&self.config, &root)?])?;
        }
        let plan = manifest::of_plan(&self.config, &RunRecord::new(&self.config, &[], folder.staged()));
        folder.commit(is_wanted.then_some(plan), &self.protected_files(&root))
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
        let mut folder = OutputFolder::open(root, name)?;
        let Some(mut manifest) = folder.keep_previous() else {
            return Err(Error::in_file(
                &root.join(name),
                "is no longer a manifest",
                "run the campaign again",
            ));
        };
        // The manifests of earlier releases describe no input.
        let summaries: Vec<InputSummary> =
            serde_json::from_value(manifest["inputs"].clone()).unwrap_or_default();
        let files = match &self.inputs {
            None => vec![sitesel_review::plan_page(&self.config)?],
            Some(inputs) => {
                let site_table = SiteTable::load(cx, inputs.selection, &self.config.site_selection)?;
                let outlines = inputs.load_outlines(cx, &site_table)?;
                let downloads = self.downloads(cx, inputs)?;
                Review {
                    warning,
                    inputs: &summaries,
                    ..self.review(inputs, &site_table, &outlines, stages, &downloads)
                }
                .files(cx, &OutputKeys { write_report_html: true, ..OutputKeys::default() })?
            }
        };
        if manifest["outputs"].is_object() {
            for (key, path) in manifest::listing(&files) {
                manifest["outputs"][key] = path.into();
            }
        }
        folder.stage(files)?;
        manifest[RUN_RECORD_KEY]["files"] = json!(folder.staged());
        let published = folder.commit(Some(manifest), &self.input_files)?;
        Ok((sitesel_review::page_in(root), published.notices))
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
        let site_table = SiteTable::load(cx, inputs.selection, &self.config.site_selection)?;
        let outlines = inputs.load_outlines(cx, &site_table)?;
        let downloads = self.downloads(cx, inputs)?;
        let summaries = self.summaries(cx, inputs)?;
        Review { inputs: &summaries, ..self.review(inputs, &site_table, &outlines, stages, &downloads) }
            .snapshot(cx, known_ground)
    }

    fn review<'a>(
        &'a self,
        inputs: &'a Inputs,
        site_table: &'a SiteTable,
        outlines: &'a [Option<Geometry>],
        stages: &'a [Provenance],
        downloads: &'a [Download],
    ) -> Review<'a> {
        Review {
            config: &self.config,
            site_table,
            edges: inputs.selection,
            outlines,
            map: &inputs.map,
            stages,
            downloads,
            cause_label: causes::label_in,
            rejection_label: causes::legend,
            warning: None,
            inputs: &[],
        }
    }
}

impl Inputs {
    /// A GeoPackage whose layers `selected` and `rejected` hold every site, with or without a basin.
    pub fn every_site(&self, cx: &Context<'_>, campaign: &SiteSelection) -> Result<Vec<u8>> {
        let site_table = SiteTable::without_checks(cx, self.selection, campaign)?;
        let outlines = self.load_outlines(cx, &site_table)?;
        let layers = Catalog::new(&site_table).whole_layers(&outlines);
        geopackage::encode(&layers.each_ref(), &site_table.crs)
    }

    /// Writes the series of the data set as one CSV table. Nothing is written if the campaign has none.
    pub fn write_series(&self, cx: &Context<'_>, config: &Config, path: &Path) -> Result<()> {
        let site_table = SiteTable::without_checks(cx, self.selection, &config.site_selection)?;
        let Some(dataset) = self.dataset(cx, config, &site_table)? else { return Ok(()) };
        let written = File::create(path).and_then(|mut file| dataset::write_long_table(&dataset, &mut file));
        written.map_err(Error::writing(path))
    }

    fn dataset<'a>(
        &'a self,
        cx: &'a Context<'a>,
        config: &'a Config,
        table: &'a SiteTable,
    ) -> Result<Option<Dataset<'a>>> {
        Dataset::load(cx, config, table, (&self.forcing, self.selection.climate), self.records.as_ref())
    }

    fn series(&self) -> impl Iterator<Item = Edge<SeriesTables>> {
        self.records.iter().flat_map(|edges| edges.series.values().copied())
    }

    fn load_outlines(&self, cx: &Context<'_>, site_table: &SiteTable) -> Result<Vec<Option<Geometry>>> {
        BasinOutlines::load_or_supplied(cx, self.outlines, self.selection.candidates, site_table.len())
    }

    fn load_downloads(&self, cx: &Context<'_>) -> Result<Vec<Download>> {
        let mut lists = vec![
            cx.try_load(self.delivery, DownloadedDem::PART)?.map(|delivery| delivery.downloads),
            cx.try_load(self.map.relief, ShadedRelief::DOWNLOADS)?,
            cx.try_load(self.supplied, SuppliedSites::DOWNLOADS)?,
            cx.try_load(self.selection.rivers, MappedRivers::DOWNLOADS)?,
            cx.try_load(self.burnt_rivers, RiverLines::DOWNLOADS)?,
        ];
        for &rasters in self.fetched_rasters.values() {
            lists.push(cx.try_load(rasters, FetchedRasters::DOWNLOADS)?);
        }
        for series in self.series() {
            lists.push(cx.try_load(series, SeriesTables::DOWNLOADS)?);
        }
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
            out.write_all(&cx.cache.get_shared(object).map_err(std::io::Error::other)?)
        })
    }))
}
