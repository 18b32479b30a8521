//! The files that sum up a sweep.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use geo::{Geometry, Point};
use serde::Serialize;
use serde_json::json;

use super::dossier::{Dossier, Entry};
use super::folder::{File, Folder, LEDGER};
use super::sites::Catalog;
use crate::config::Config;
use crate::crs::{Crs, Reprojection};
use crate::thinning::Totals;
use crate::write::table::{Layer, Table};
use crate::write::{csv, geoparquet};
use crate::{Context, Error, Result, review};

/// One campaign of a sweep. Its folder bears its id.
#[derive(Serialize)]
pub struct Member<'a> {
    pub id: &'a str,
    /// The value of each key of the matrix.
    pub settings: &'a [(String, String)],
    pub error: Option<String>,
    pub totals: Totals,
    pub has_review: bool,
    /// Its configuration and the inputs of its outputs, if it selected among sites.
    #[serde(skip)]
    pub result: Option<(&'a Config, Context<'a>)>,
}

/// How often the variants of one territory select a site.
#[derive(Serialize)]
pub(crate) struct Robustness<'a> {
    /// The first campaign of the territory.
    territory: &'a str,
    site_id: &'a str,
    site_label: &'a str,
    selected_in: u32,
    variants: u32,
    share: f64,
    #[serde(skip)]
    first: (Entry<'a>, &'a Crs),
}

type Loaded<'a> = (&'a Member<'a>, &'a Config, Dossier);

pub fn publish(root: &Path, members: &[Member<'_>], inputs: &[std::path::PathBuf]) -> Result<()> {
    let results = members.iter().filter_map(|member| Some((member, member.result.as_ref()?)));
    let loaded: Vec<Loaded<'_>> = results
        .map(|(member, (config, cx))| Ok((member, *config, Dossier::without_checks(cx)?)))
        .collect::<Result<_>>()?;
    let shares = robustness(&loaded);
    let catalog = catalog(&loaded)?;
    let causes: BTreeMap<&String, String> = members
        .iter()
        .flat_map(|member| member.totals.rejected.keys())
        .map(|cause| (cause, format!("rejected_{}", cause.trim_start_matches("rejected_"))))
        .collect();

    let mut files = vec![
        File::new("sweep_summary.csv", |out| csv::write(&summary(members, &causes), out)),
        File::new("sweep_robustness.csv", |out| csv::write(&robustness_table(&shares), out)),
        review::sweep_page(members, &shares)?,
    ];
    files.extend(
        catalog
            .as_ref()
            .map(|(layer, crs)| File::new("sweep_catalog.parquet", |out| geoparquet::write(layer, crs, out))),
    );
    let mut folder = Folder::open(root, "sweep_manifest.json")?;
    folder.stage(files)?;
    let manifest = json!({
        "campaigns": members.iter().map(|member| member.id).collect::<Vec<_>>(),
        LEDGER: {"files": folder.staged()},
    });
    folder.commit(Some(&manifest), inputs).map(drop)
}

fn summary<'a>(members: &'a [Member<'a>], causes: &'a BTreeMap<&String, String>) -> Table<'a> {
    let members: Vec<&Member<'_>> = members.iter().collect();
    let counted = |member: &Member<'_>, count: usize| member.error.is_none().then_some(count as u32);
    let mut columns = Table::of(&members)
        .column("id", |member| member.id)
        .column("status", |member| if member.error.is_some() { "failed" } else { "ok" });
    for (index, (key, _)) in members.first().into_iter().flat_map(|member| member.settings).enumerate() {
        columns = columns.column(key, |member| &member.settings[index].1);
    }
    columns = columns
        .column("selected", |member| counted(member, member.totals.selected.len()))
        .column("rejected", |member| counted(member, member.totals.rejected.values().sum()));
    for (&cause, name) in causes {
        columns = columns
            .column(name, |member| counted(member, member.totals.rejected.get(cause).copied().unwrap_or(0)));
    }
    columns.column("error", |member| member.error.as_ref()).done()
}

fn robustness<'a>(loaded: &'a [Loaded<'a>]) -> Vec<Robustness<'a>> {
    let mut territories = BTreeMap::<String, Vec<&Loaded<'_>>>::new();
    loaded.iter().for_each(|variant| {
        territories
            .entry(json!([variant.1.site_selection.territory, variant.2.crs.name]).to_string())
            .or_default()
            .push(variant)
    });
    let mut shares = Vec::new();
    for variants in territories.values() {
        let mut sites = BTreeMap::new();
        for (member, _, dossier) in variants {
            for entry in dossier.entries().filter(|entry| entry.decision.is_selected()) {
                sites
                    .entry(&entry.decision.identity)
                    .or_insert_with(|| ((entry, &dossier.crs), BTreeSet::new()))
                    .1
                    .insert(member.id);
            }
        }
        shares.extend(sites.into_values().map(|(first, selecting)| Robustness {
            territory: variants[0].0.id,
            site_id: &first.0.site.id,
            site_label: first.0.label(),
            selected_in: selecting.len() as u32,
            variants: variants.len() as u32,
            share: selecting.len() as f64 / variants.len() as f64,
            first,
        }));
    }
    shares.sort_by_key(|site| (site.territory, std::cmp::Reverse(site.selected_in), site.site_id));
    shares
}

fn robustness_table<'a>(shares: &'a [Robustness<'a>]) -> Table<'a> {
    Table::of(&shares.iter().collect::<Vec<_>>())
        .column("territory", |site| site.territory)
        .column("site_id", |site| site.site_id)
        .column("site_label", |site| site.site_label)
        .column("x", |site| site.first.0.basin.outlet.x)
        .column("y", |site| site.first.0.basin.outlet.y)
        .column("crs", |site| &site.first.1.name)
        .column("area_km2", |site| site.first.0.basin.area_km2)
        .column("selected_in", |site| site.selected_in)
        .column("variants", |site| site.variants)
        .column("selection_share", |site| site.share)
        .done()
}

/// The selected outlets of all campaigns: in their CRS if they share one, else in degrees.
fn catalog<'a>(loaded: &'a [Loaded<'a>]) -> Result<Option<(Layer<'a>, Crs)>> {
    let Some((.., first)) = loaded.first() else { return Ok(None) };
    let crs = if loaded.iter().all(|(.., dossier)| dossier.crs.name == first.crs.name) {
        first.crs.clone()
    } else {
        Crs::wgs84()?
    };
    let mut tables = Vec::new();
    let mut features = Vec::new();
    for (member, config, dossier) in loaded {
        let catalog = Catalog::new(&config.site_selection, dossier);
        let reprojection = Reprojection::new(&dossier.crs, &crs)?;
        let mut table = Table::of(&catalog.selected).column("campaign_id", |_| member.id).done();
        table.columns.append(&mut catalog.selected_sites().columns);
        tables.push(table);
        for entry in &catalog.selected {
            let point = reprojection
                .point(entry.basin.outlet.coord())
                .ok_or_else(|| Error::internal(format!("{} has no longitude and latitude", entry.site.id)))?;
            features.push((entry.site.id.clone(), Cow::Owned(Geometry::from(Point(point)))));
        }
    }
    let table = tables.into_iter().reduce(Table::followed_by).filter(|table| table.rows > 0);
    Ok(table.map(|table| (Layer { name: "sweep_catalog", table, features, members: json!({}) }, crs)))
}
