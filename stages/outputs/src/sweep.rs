//! The files that sum up a sweep.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use geo::{Geometry, Point};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::json;
use sitesel_base::{Error, Result};
use sitesel_config::Config;
use sitesel_files::authorship::{RUN_RECORD_KEY, SWEEP_MANIFEST};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::columns::Output;
use sitesel_model::contract::Context;
use sitesel_model::decision::{Cause, Totals};
use sitesel_model::index::SiteIndex;
use sitesel_model::output_file::OutputFile;
use sitesel_model::same_site::RunSites;
use sitesel_model::site_table::{SiteRow, SiteTable, SiteTableEdges};
use sitesel_review::sweep_map::{MAX_BASINS, MAX_DOTS, SharedSite, SweepMap};
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_tables::write::table::{OutputLayer, TableBuilder, stacked};
use sitesel_tables::write::{csv, geoparquet};

use crate::Edge;
use crate::catalog::{Catalog, RENAMED_CAMPAIGN_ID};
use crate::folder::OutputFolder;
pub use sitesel_review::sweep_map::SweepGround;

/// What one campaign of a sweep gave. Its folder is named after its id.
#[derive(Serialize)]
pub struct MemberSummary<'a> {
    pub id: &'a str,
    /// The value of each key of the matrix.
    pub settings: &'a [(String, String)],
    pub error: Option<String>,
    pub totals: Totals,
    pub has_review: bool,
    /// `None` if it failed, or if its mode is `plan_only`.
    #[serde(skip)]
    pub selection: Option<(&'a Config, SiteTableEdges, Context<'a>)>,
    /// Set for the first campaign on each territory.
    #[serde(skip)]
    pub ground: Option<SweepGround<'a>>,
}

/// A campaign that selected among sites.
struct Variant<'a> {
    id: &'a str,
    config: &'a Config,
    site_table: SiteTable,
    sites: RunSites,
    candidates: Edge<CandidateSites>,
    cx: &'a Context<'a>,
    ground: Option<&'a SweepGround<'a>>,
}

impl<'a> Variant<'a> {
    fn of(member: &'a MemberSummary<'a>) -> Result<Option<Self>> {
        let Some((config, selection, cx)) = &member.selection else { return Ok(None) };
        let mut site_table = SiteTable::without_checks(cx, *selection, &config.site_selection)?;
        site_table.campaign.id_in_sweep = Some(member.id.to_owned());
        let decisions = cx.artifact(selection.decisions)?;
        Ok(Some(Self {
            id: member.id,
            config,
            site_table,
            sites: RunSites::load(cx.cache, decisions, Some(cx.artifact(selection.basins)?))?,
            candidates: selection.candidates,
            cx,
            ground: member.ground.as_ref(),
        }))
    }
}

/// How often the variants of one territory select a site.
#[derive(Serialize)]
struct Robustness<'a> {
    /// The id of the territory's first campaign.
    territory: &'a str,
    site_id: &'a str,
    site_label: &'a str,
    selected_in: u32,
    variants: u32,
    share: f64,
    area_km2: Option<f64>,
    /// The id of the first variant that selects it, in which it has `site_id`.
    campaign: &'a str,
    /// Its place among the sites of its territory, from 1.
    order: usize,
    /// The site in the first variant that selects it.
    #[serde(skip)]
    site: SiteRow<'a>,
    #[serde(skip)]
    variant: &'a Variant<'a>,
}

/// Returns the notices, such as one for each of the user's files that was set aside.
pub fn publish(root: &Path, members: &[MemberSummary<'_>], input_files: &[PathBuf]) -> Result<Vec<String>> {
    let loaded: Vec<Result<Option<Variant<'_>>>> = members.par_iter().map(Variant::of).collect();
    let variants: Vec<Variant<'_>> =
        loaded.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
    let (shares, catalog) = rayon::join(|| robustness(&variants), || catalog(&variants));
    let catalog = catalog?;
    let causes: BTreeMap<&Cause, String> = members
        .iter()
        .flat_map(|member| member.totals.rejected.keys())
        .map(|cause| (cause, format!("rejected_{}", cause.as_str().trim_start_matches("rejected_"))))
        .collect();

    let mut files = vec![
        OutputFile::new("sweep_summary.csv", |out| csv::write(&summary(members, &causes), out)),
        OutputFile::new("sweep_robustness.csv", |out| csv::write(&robustness_table(&shares), out)),
        sitesel_review::sweep_page(&members, &shares, &maps(&variants, &shares)?)?,
    ];
    if let Some((layer, crs)) = &catalog {
        files.push(OutputFile::new("sweep_catalog.parquet", |out| geoparquet::write(layer, crs, out)));
    }
    let mut folder = OutputFolder::open(root, SWEEP_MANIFEST)?;
    folder.stage(files)?;
    let manifest = json!({
        "campaigns": members.iter().map(|member| member.id).collect::<Vec<_>>(),
        RUN_RECORD_KEY: {"files": folder.staged()},
    });
    let mut notices = folder.commit(Some(manifest), input_files)?.notices;
    if catalog.as_ref().is_some_and(|(layer, _)| layer.table.column_by_name(RENAMED_CAMPAIGN_ID).is_some()) {
        notices.push(format!(
            "the attribute campaign_id is named {RENAMED_CAMPAIGN_ID} in sweep_catalog.parquet"
        ));
    }
    Ok(notices)
}

/// `causes` gives the name of the column for each cause of rejection.
fn summary<'a>(members: &'a [MemberSummary<'a>], causes: &'a BTreeMap<&Cause, String>) -> RecordBatch {
    let members: Vec<&MemberSummary<'_>> = members.iter().collect();
    let counted = |member: &MemberSummary<'_>, count: usize| member.error.is_none().then_some(count as u32);
    let mut columns = TableBuilder::of(&members)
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

fn robustness<'a>(all: &'a [Variant<'a>]) -> Vec<Robustness<'a>> {
    let mut territories = BTreeMap::<String, Vec<&Variant<'_>>>::new();
    for variant in all {
        let territory = json!([variant.config.site_selection.territory, variant.site_table.crs.name]);
        territories.entry(territory.to_string()).or_default().push(variant);
    }
    let mut shares = Vec::new();
    for variants in territories.values() {
        for (variant, counts) in variants.iter().zip(count_selections(variants)) {
            shares.extend(counts.into_iter().map(|(site, selected_in)| {
                let site = variant.site_table.site(site);
                Robustness {
                    territory: variants[0].id,
                    site_id: site.id(),
                    site_label: site.label(),
                    selected_in,
                    variants: variants.len() as u32,
                    share: f64::from(selected_in) / variants.len() as f64,
                    area_km2: site.basin().area_km2(),
                    campaign: variant.id,
                    order: 0,
                    site,
                    variant,
                }
            }));
        }
    }
    shares.sort_by_key(|site| (site.territory, Reverse(site.selected_in), site.site_id));
    for of_territory in shares.chunk_by_mut(|a, b| a.territory == b.territory) {
        for (site, order) in of_territory.iter_mut().zip(1..) {
            site.order = order;
        }
    }
    shares
}

/// For each variant, the sites that it is the first to select, each with the number of variants that do.
fn count_selections(variants: &[&Variant<'_>]) -> Vec<BTreeMap<SiteIndex, u32>> {
    let mut all: Vec<BTreeMap<SiteIndex, u32>> = Vec::new();
    for variant in variants {
        let mut new = variant.sites.sites_where(|site| !site.is_rejected() && !site.is_existing);
        for (earlier, counts) in variants.iter().zip(&mut all) {
            let known: Vec<SiteIndex> = counts.keys().copied().collect();
            let pairs = variant.sites.pair_with(&new, &earlier.sites, &known);
            new.retain(|site| !pairs.contains_key(site));
            for site in pairs.into_values() {
                *counts.entry(site).or_default() += 1;
            }
        }
        all.push(new.into_iter().map(|site| (site, 1)).collect());
    }
    all
}

/// One map for each territory.
fn maps(variants: &[Variant<'_>], shares: &[Robustness<'_>]) -> Result<Vec<SweepMap>> {
    let mut maps = Vec::new();
    for sites in shares.chunk_by(|a, b| a.territory == b.territory) {
        let Some(first) = variants.iter().find(|variant| variant.id == sites[0].territory) else { continue };
        let candidates = first.candidates;
        let mut polygons = BTreeMap::new();
        let mut shared = Vec::new();
        for (order, share) in sites.iter().take(MAX_DOTS).enumerate() {
            let Variant { id, sites, cx, candidates, .. } = share.variant;
            if !polygons.contains_key(id) {
                polygons.insert(id, cx.try_load(*candidates, CandidateSites::POLYGONS)?.unwrap_or_default());
            }
            let supplied = || polygons[id].get(share.site.index.get()).cloned().flatten();
            shared.push(SharedSite {
                label: share.site_label,
                outlet: share.site.outlet(),
                basin: (order < MAX_BASINS)
                    .then(|| sites.outline(share.site.index).or_else(supplied))
                    .flatten(),
                selected_in: share.selected_in,
                variants: share.variants,
            });
        }
        let area = CandidateSites::study_area(first.cx, candidates)?;
        let territory = CandidateSites::territory(first.cx, candidates)?;
        maps.push(SweepMap::new(first.id, &area, &territory, first.ground, &shared)?);
    }
    Ok(maps)
}

fn robustness_table<'a>(shares: &'a [Robustness<'a>]) -> RecordBatch {
    TableBuilder::of(&shares.iter().collect::<Vec<_>>())
        .column("territory", |share| share.territory)
        .column("site_id", |share| share.site_id)
        .column("site_label", |share| share.site_label)
        .column("x", |share| share.site.basin().outlet().x)
        .column("y", |share| share.site.basin().outlet().y)
        .column("crs", |share| &share.variant.site_table.crs.name)
        .column("area_km2", |share| share.site.basin().area_km2())
        .column("selected_in", |share| share.selected_in)
        .column("variants", |share| share.variants)
        .column("selection_share", |share| share.share)
        .done()
}

/// The selected outlets of all campaigns: in their CRS if they share one, else in degrees.
fn catalog<'a>(variants: &'a [Variant<'a>]) -> Result<Option<(OutputLayer<'a>, Crs)>> {
    let Some(first) = variants.first() else { return Ok(None) };
    let crs = if variants.iter().all(|variant| variant.site_table.crs.name == first.site_table.crs.name) {
        first.site_table.crs.clone()
    } else {
        Crs::wgs84()?
    };
    let mut tables = Vec::new();
    let mut features = Vec::new();
    for Variant { site_table, .. } in variants {
        let catalog = Catalog::new(site_table);
        let reprojection = Reprojection::new(&site_table.crs, &crs)?;
        tables.push(catalog.tabulate(Output::SweepCatalog, &catalog.selected));
        for site in &catalog.selected {
            let point = reprojection
                .point(site.outlet())
                .ok_or_else(|| Error::internal(format!("{} has no longitude and latitude", site.id())))?;
            features.push((site.id().to_owned(), Cow::Owned(Geometry::from(Point(point)))));
        }
    }
    let table = Some(stacked(&tables)).filter(|table| table.num_rows() > 0);
    Ok(table.map(|table| (OutputLayer { name: "sweep_catalog", table, features, members: json!({}) }, crs)))
}
