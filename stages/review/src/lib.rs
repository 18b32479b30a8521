//! The pages and the picture that let someone look at a selection.
//!
//! It draws what other stages decided. It knows no criterion and no design, and writes no file itself.

mod canvas;
mod design;
mod drawing;
mod funnel;
mod graticule;
pub mod hillshade;
mod labels;
mod legend;
pub mod live;
pub mod map_layer;
pub mod map_streams;
mod page_data;
mod picture;
mod raster;
mod relief;
mod scene;
mod settings;
mod sheet;
mod svg;
pub mod sweep_map;
mod symbols;
mod themes;
mod tracing;

use std::path::{Path, PathBuf};

use geo::Geometry;
use minijinja::{Environment, Value, context};
use serde::Serialize;
use sitesel_base::download::Download;
use sitesel_base::text::json_text;
use sitesel_base::{Error, Result};
use sitesel_config::{Config, OutputKeys, SiteSelection, TerritoryMode};
use sitesel_files::summary::InputSummary;
use sitesel_model::contract::{ByLayer, Context, Edge, edges};
use sitesel_model::decision::Decisions;
use sitesel_model::donors::{DonorReport, Donors};
use sitesel_model::evidence::LayerHits;
use sitesel_model::flow_measures::Hydrographs;
use sitesel_model::funnel::Rejection;
use sitesel_model::output_file::OutputFile;
use sitesel_model::products::{ContextFeatures, ShadedRelief, StreamLines};
use sitesel_model::provenance::Provenance;
use sitesel_model::site_table::{SiteTable, SiteTableEdges};
use sitesel_spatial::{coasts, france};

use design::DesignCard;
use page_data::PageData;
use scene::{Basemap, Scene};

pub const PAGE: &str = "review/index.html";
const PICTURE: &str = "review/site_selection_map.png";

/// The page of an output folder, with this system's separators.
pub fn page_in(root: &Path) -> PathBuf {
    root.join(PathBuf::from_iter(PAGE.split('/')))
}

macro_rules! assets {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("assets/", $name))),)*] };
}

/// Scripts are not templates, as their braces would be read as a template's.
macro_rules! scripts {
    ($($name:literal)*) => { concat!($(include_str!(concat!("assets/", $name)),)*) };
}

/// The template engine escapes every value in a template whose name ends in `.html`.
const TEMPLATES: &[(&str, &str)] = assets!("base.html" "review.html" "totals.html" "summary.html" "live.html" "plan.html" "sweep.html" "style.css");
const PAGE_SCRIPT: &str = scripts!(
    "drawing.js" "focus.js" "viewport.js" "place.js" "map.js" "columns.js" "table.js" "charts.js" "dots.js" "scatter.js" "detail.js"
    "hydrograph.js" "coverage.js" "budyko.js" "donors.js" "alternatives.js" "address.js" "same_site.js" "sites.js"
);
const LIVE_SCRIPT: &str = scripts!("connection.js" "fields.js" "settings.js" "decisions.js" "news.js" "questions.js" "saving.js" "live_page.js");

edges! {
    /// What the page draws besides the sites.
    pub struct MapContent {
        pub relief: Option<Edge<ShadedRelief>>,
        pub streams: Option<Edge<StreamLines>>,
        pub hydrographs: Option<Edge<Hydrographs>>,
        pub evidence: ByLayer<LayerHits>,
        pub context: ByLayer<ContextFeatures>,
    }
}

/// What the review of one campaign shows.
pub struct Review<'a> {
    pub config: &'a Config,
    pub site_table: &'a SiteTable,
    pub edges: SiteTableEdges,
    /// One for each site.
    pub outlines: &'a [Option<Geometry>],
    pub map: &'a MapContent,
    pub stages: &'a [Provenance],
    pub downloads: &'a [Download],
    /// Gives a few words for what a site failed, or is warned of.
    pub cause_label: fn(&SiteSelection, &str) -> String,
    /// Gives the name that the legends have for the sites of one rejection.
    pub rejection_label: fn(&SiteSelection, Rejection<'_>) -> String,
    /// A warning for the top of the page.
    pub warning: Option<&'a str>,
    pub inputs: &'a [InputSummary],
}

impl Review<'_> {
    /// The page with its picture, and the figures for a paper, as far as `switches` ask for them.
    pub fn files(&self, cx: &Context<'_>, switches: &OutputKeys) -> Result<Vec<OutputFile<'static>>> {
        if !switches.draws_map() {
            return Ok(Vec::new());
        }
        let sheet = scene::sheet(cx, self, false)?;
        let (ground, scene) =
            rayon::join(|| Basemap::compose(cx, self, sheet), || Scene::compose(self, sheet));
        let ground = ground?;
        let mut credits = self.credits();
        if ground.has_coasts {
            credits.push(coasts::CREDIT.to_owned());
        }
        let title = &self.config.site_selection.selection_id;
        let map = picture::lay_out(&ground, &scene, title, self.site_table.crs.label(), &credits);

        // The picture takes as long as all the rest, and much of it on one thread.
        let (picture, (page, vector_map)) = rayon::join(
            || switches.write_report_html.then(|| raster::png(&map)),
            || {
                let page = switches.write_report_html.then(|| self.page(cx, &ground, &scene));
                (page, switches.write_methods.then(|| svg::svg(&map)))
            },
        );
        let mut files = Vec::new();
        if let Some((page, picture)) = page.zip(picture) {
            files.push(OutputFile::of_bytes(PAGE, page?).listed_as("site_selection_report_html"));
            files.push(OutputFile::of_bytes(PICTURE, picture?).listed_as("site_selection_map_png"));
        }
        if let Some(vector_map) = vector_map {
            let funnel = funnel::lay_out(&scene, title);
            files.push(
                OutputFile::of_bytes("review/site_selection_map.svg", vector_map)
                    .listed_as("site_selection_map_svg"),
            );
            files.push(OutputFile::of_bytes("review/funnel.svg", svg::svg(&funnel)).listed_as("funnel_svg"));
        }
        Ok(files)
    }

    fn page(&self, cx: &Context<'_>, ground: &Basemap, scene: &Scene) -> Result<Vec<u8>> {
        // Within a script element, only `<` can end the data or change how it is parsed.
        let data = json_text(&(ground, PageData::of(cx, self, scene)?)).replace('<', "\\u003c");
        render("review.html", context! { data, ..self.template_values(cx, scene)? }).map(String::into_bytes)
    }

    fn template_values(&self, cx: &Context<'_>, scene: &Scene) -> Result<Value> {
        let campaign = &self.config.site_selection;
        let selected = self.site_table.sites().filter(|site| site.is_selected());
        let design = cx.load(self.edges.decisions, Decisions::DESIGN)?;
        let account = cx.load(self.edges.decisions, Decisions::ACCOUNT)?;
        Ok(context! {
            title => campaign.selection_id,
            mode => campaign.input.mode.as_str(),
            crs => self.site_table.crs.label(),
            candidates => scene.candidate_count(),
            existing => self.site_table.len() - scene.candidate_count(),
            selected => scene.groups[0].count,
            warned => selected.filter(|site| !site.decision().warning_flags().is_empty()).count(),
            funnel => page_data::funnel(scene),
            design => DesignCard::of(&design, &account),
            donors => cx.try_load(self.edges.donors, Donors::REPORT)?.map(donor_card),
            settings => settings::changed(self.config),
            stages => self.stages,
            warning => self.warning,
            credits => self.credits(),
            inputs => Vec::from_iter(self.inputs.iter().map(input_card)),
        })
    }

    pub fn credits(&self) -> Vec<String> {
        let campaign = &self.config.site_selection;
        let mut credits: Vec<String> =
            self.downloads.iter().map(|download| download.credit.clone()).collect();
        if matches!(campaign.territory.mode, TerritoryMode::AdminRegions | TerritoryMode::AdminDepartments) {
            credits.push(france::CREDIT.to_owned());
        }
        if let Some(path) = self.config.local_dem().filter(|path| !path.is_web()) {
            credits.push(format!("Elevation: {}", path.file_name()));
        }
        if let Some(path) = campaign.ready_directions() {
            credits.push(format!("Flow directions: {}", path.file_name()));
        }
        if let Some(source) = &campaign.strategy.observation_source {
            credits.push(format!("Observations: {source}"));
        }
        credits.extend(campaign.forcing.iter().filter_map(|keys| keys.credit.clone()));
        credits.sort();
        credits.dedup();
        credits
    }
}

fn donor_card(report: DonorReport) -> Value {
    let two_decimals = |value: f64| format!("{value:.2}");
    let skill = report
        .skill
        .iter()
        .map(|(name, skill)| (name, two_decimals(skill.r2), two_decimals(skill.r2_nearest)));
    let weights = report.weights.iter().map(|(name, weight)| (name, two_decimals(*weight)));
    context! { gauges => report.gauges, is_learned => report.is_learned, skill => Vec::from_iter(skill), weights => Vec::from_iter(weights) }
}

fn input_card(input: &InputSummary) -> Value {
    context! { key => input.key, name => input.name, sections => input.summary.sections() }
}

/// The page of mode `plan_only`, which lists the settings.
pub fn plan_page(config: &Config) -> Result<OutputFile<'static>> {
    let values =
        context! { title => config.site_selection.selection_id, settings => settings::changed(config) };
    Ok(OutputFile::of_bytes(PAGE, render("plan.html", values)?.into_bytes()))
}

/// The page of a sweep: its campaigns, and how often they select each site.
pub fn sweep_page(
    members: &impl Serialize,
    shares: &impl Serialize,
    maps: &[sweep_map::SweepMap],
) -> Result<OutputFile<'static>> {
    let values = context! { title => "Sweep", members, shares, maps, page => PAGE };
    Ok(OutputFile::of_bytes("index.html", render("sweep.html", values)?.into_bytes()))
}

fn render(template: &str, values: impl Serialize) -> Result<String> {
    let mut engine = Environment::new();
    engine.add_global("page_script", Value::from_safe_string(PAGE_SCRIPT.to_owned()));
    engine.add_global("live_script", Value::from_safe_string(LIVE_SCRIPT.to_owned()));
    for (name, source) in TEMPLATES {
        engine.add_template(name, source).map_err(Error::internal)?;
    }
    engine.get_template(template).and_then(|template| template.render(values)).map_err(Error::internal)
}
