//! The pages and the picture that let someone look at a selection.

mod canvas;
mod page_data;
mod picture;
mod scene;

use geo::Geometry;
use minijinja::{Environment, context};
use serde::Serialize;
use serde_json::{Value, json};

use crate::config::{Config, TerritoryMode};
use crate::outputs::Provenance;
use crate::outputs::dossier::Dossier;
use crate::outputs::folder::File;
use crate::outputs::sweep::{Member, Robustness};
use crate::services::store::Download;
use crate::{Context, Error, Result, france};

pub const PAGE: &str = "review/index.html";

/// The `.html` names make the engine escape every value.
const TEMPLATES: [(&str, &str); 8] = [
    ("base.html", include_str!("review/assets/base.html")),
    ("review.html", include_str!("review/assets/review.html")),
    ("plan.html", include_str!("review/assets/plan.html")),
    ("sweep.html", include_str!("review/assets/sweep.html")),
    ("style.css", include_str!("review/assets/style.css")),
    ("map.js", include_str!("review/assets/map.js")),
    ("charts.js", include_str!("review/assets/charts.js")),
    ("sites.js", include_str!("review/assets/sites.js")),
];

fn render(template: &str, values: impl Serialize) -> Result<Vec<u8>> {
    let mut engine = Environment::new();
    TEMPLATES
        .iter()
        .try_for_each(|(name, source)| engine.add_template(name, source))
        .map_err(Error::internal)?;
    let page = engine.get_template(template).and_then(|template| template.render(values));
    page.map(String::into_bytes).map_err(Error::internal)
}

pub fn files(
    cx: &Context<'_>,
    config: &Config,
    dossier: &Dossier,
    outlines: &[Option<Geometry>],
    stages: &[Provenance],
    downloads: &[Download],
) -> Result<Vec<File<'static>>> {
    let campaign = &config.site_selection;
    let credits = credits(config, downloads);
    let scene = scene::Scene::compose(cx, campaign, dossier, outlines)?;
    let page = || {
        // Within a script element, only `<` can end the data or change how it is parsed.
        let data = page_data::encode(campaign, dossier, &scene).replace('<', "\\u003c");
        let selected = dossier.entries().filter(|entry| entry.decision.is_selected());
        let values = context! {
            title => campaign.selection_id,
            mode => campaign.input.mode.as_str(),
            crs => dossier.crs.label(),
            candidates => dossier.sites.len(),
            selected => scene.groups[0].count,
            warned => selected.filter(|entry| !entry.decision.warning_flags.is_empty()).count(),
            funnel => page_data::funnel(&scene),
            settings => settings(config),
            credits,
            stages,
            data,
        };
        render("review.html", values)
    };
    let (page, picture) =
        rayon::join(page, || picture::draw(&scene, &campaign.selection_id, dossier.crs.label(), &credits));
    Ok(vec![
        File::of_bytes(PAGE, page?).listed_as("site_selection_report_html"),
        File::of_bytes("review/site_selection_map.png", picture?).listed_as("site_selection_map_png"),
    ])
}

pub fn plan_page(config: &Config) -> Result<File<'static>> {
    Ok(File::of_bytes(
        PAGE,
        render(
            "plan.html",
            context! { title => config.site_selection.selection_id, settings => settings(config) },
        )?,
    ))
}

pub fn sweep_page(members: &[Member<'_>], shares: &[Robustness<'_>]) -> Result<File<'static>> {
    Ok(File::of_bytes(
        "index.html",
        render("sweep.html", context! { title => "Sweep", members, shares, page => PAGE })?,
    ))
}

fn credits(config: &Config, downloads: &[Download]) -> Vec<String> {
    let administrative = matches!(
        config.site_selection.territory.mode,
        TerritoryMode::AdminRegions | TerritoryMode::AdminDepartments
    );
    let mut credits: Vec<String> = downloads
        .iter()
        .map(|download| download.credit.clone())
        .chain(administrative.then(|| france::CREDIT.to_owned()))
        .collect();
    let campaign = &config.site_selection;
    let dem = if let Some(crate::config::DemOrigin::Local(path)) = config.dem_origin() {
        Some(format!("Elevation: {}", crate::input_file::file_name(path)))
    } else {
        None
    };
    credits.extend(
        dem.into_iter().chain(
            campaign.strategy.observation_source.iter().map(|source| format!("Observations: {source}")),
        ),
    );
    credits.sort();
    credits.dedup();
    credits
}

/// The keys that differ from their defaults. A page may be sent to anyone, so files lose their folder.
fn settings(config: &Config) -> Vec<(String, String)> {
    fn walk(key: &str, value: &Value, default: &Value, found: &mut Vec<(String, String)>) {
        match value {
            _ if value == default || value.is_null() || value == "" || key == "output_root" => {}
            Value::Object(members) => members.iter().for_each(|(name, member)| {
                walk(format!("{key}.{name}").trim_start_matches('.'), member, &default[name], found)
            }),
            Value::Array(items) if items.iter().all(Value::is_object) => items
                .iter()
                .enumerate()
                .for_each(|(index, item)| walk(&format!("{key}[{index}]"), item, &default[0], found)),
            Value::String(text) if text.starts_with('/') => {
                found.push((key.to_owned(), crate::input_file::file_name(text.as_ref())))
            }
            Value::String(text) => found.push((key.to_owned(), text.clone())),
            other => found.push((key.to_owned(), other.to_string().replace(',', ", "))),
        }
    }
    let mut found = Vec::new();
    walk("", &json!(config.site_selection), &json!(Config::default().site_selection), &mut found);
    walk(
        "hydrometry",
        &json!(config.hydrometry),
        &json!({"sources": [crate::config::StationSource::default()]}),
        &mut found,
    );
    walk(
        "data",
        &json!(config.data),
        &json!({"dem": {"sources": [crate::config::DataDemSource::default()]}}),
        &mut found,
    );
    found
}
