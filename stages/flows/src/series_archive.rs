//! Reads the series of the sites from a zip on the web, and fetches no others.

use std::collections::BTreeSet;
use std::path::Path;

use geo::{Coord, Intersects};
use serde::Serialize;
use sitesel_base::download::Download;
use sitesel_base::paths::{file_name, with_members};
use sitesel_base::text::count;
use sitesel_base::{Error, Result};
use sitesel_cache::{Cache, Digest};
use sitesel_config::Config;
use sitesel_files::input_file::{HashedFolders, InputFiles, WholeDownloads};
use sitesel_model::contract::{Context, Edge, Remote, Stage, edges};
use sitesel_model::site::SuppliedSites;
use sitesel_model::territory::Region;
use sitesel_sources::addresses::WebSource;
use sitesel_spatial::crs::{Crs, PointMover};
use sitesel_web::web_files::plain_credit;
use sitesel_web::zip_extract::{OpenedZip, RemoteZip};

use crate::reader::SeriesKeys;
use crate::records::SiteFinder;
use crate::series::SeriesFiles;
use crate::series_tables::SeriesTables;

/// The territory is only known roughly here, so the sites this near to its box get their series too.
const MARGIN_KM: f64 = 2.0;

#[derive(Serialize)]
pub struct SeriesArchive {
    #[serde(flatten)]
    source: WebSource,
    columns: SeriesKeys,
    /// The version of the stage `series`, whose reader this stage uses.
    reader_version: u32,
}

edges! {
    pub struct Inputs {
        pub sites: Edge<SuppliedSites>,
        /// Set if the sites outside it are rejected.
        pub territory: Option<Edge<Region>>,
    }
}

impl SeriesArchive {
    /// Returns `None` unless `records.path` is a zip on the web, and the sites are supplied.
    pub fn new(config: &Config) -> Option<Self> {
        Some(Self {
            source: WebSource::of_records(config)?,
            columns: SeriesKeys::new(&config.site_selection.records, None),
            reader_version: SeriesFiles::VERSION,
        })
    }

    fn read(&self, cx: &Context<'_>, path: &Path) -> Result<()> {
        let mut tracker = InputFiles::new(cx.cache, WholeDownloads::default(), HashedFolders::default());
        SeriesFiles::of_file(path, self.columns.clone(), &mut tracker)?.run(&(), cx)
    }

    /// The places of the members to fetch, among those of the zip.
    fn choose(&self, cx: &Context<'_>, inputs: &Inputs, zip: &RemoteZip<'_>) -> Result<Vec<usize>> {
        let members = zip.matching(&self.source.address, self.source.address.members())?;
        let finder = finder_of(cx, inputs.sites)?;
        let sites_of = |&member: &usize| finder.of_file(&zip.names[member], None);
        if members.iter().all(|member| sites_of(member).is_none()) {
            return Ok(members);
        }
        let outside = sites_outside(cx, inputs)?;
        let is_candidate = |site: &&usize| !outside.contains(site);
        let served: BTreeSet<&usize> =
            members.iter().filter_map(sites_of).flatten().filter(is_candidate).collect();
        let some_site_lacks =
            served.len() + outside.len() < cx.load(inputs.sites, SuppliedSites::SITES)?.len();
        let is_wanted = |member: &usize| match sites_of(member) {
            Some(sites) => sites.iter().any(|site| is_candidate(&site)),
            // A name without a number is hardly that of another station, so it may be a table of several.
            None => some_site_lacks && !file_name(Path::new(&zip.names[*member])).contains(char::is_numeric),
        };
        let wanted: Vec<usize> = members.iter().copied().filter(is_wanted).collect();
        if wanted.is_empty() {
            let problem = format!("{}: has no series of a site in the territory", self.source.address);
            return Err(Error::input(problem, "check the territory, and the ids of the sites"));
        }
        if wanted.len() < members.len() {
            cx.notice(format!(
                "fetched {} of the {} in {}; the others are not named after a site in the territory",
                wanted.len(),
                count(members.len(), "file"),
                zip.file_name()
            ));
        }
        cx.save(SeriesTables::SITES_NOT_FETCHED, &Vec::from_iter(outside))?;
        Ok(wanted)
    }
}

fn finder_of(cx: &Context<'_>, edge: Edge<SuppliedSites>) -> Result<SiteFinder> {
    let origins = cx.try_load(edge, SuppliedSites::ORIGINS)?.unwrap_or_default();
    let facts = cx.load(edge, SuppliedSites::FACTS)?;
    let mut finder = SiteFinder::default();
    for (index, site) in cx.load(edge, SuppliedSites::SITES)?.rows().enumerate() {
        let is_station = index < origins.sources.len();
        finder.add_site(index, site.id(), facts.row(index).station().id(), is_station);
    }
    origins.left_out.iter().for_each(|id| finder.add(id, None));
    Ok(finder)
}

/// The sites that are surely outside the territory. Where a CRS is left to the DEM, none is.
fn sites_outside(cx: &Context<'_>, inputs: &Inputs) -> Result<BTreeSet<usize>> {
    let degrees = Crs::wgs84()?;
    let region = inputs.territory.map(|edge| Region::load(cx, edge)).transpose()?;
    let Some(region) = region.filter(Region::states_its_crs) else { return Ok(BTreeSet::new()) };
    let bounds = region.bounds_in(&degrees, MARGIN_KM)?;
    let is_inside = |point: Coord| {
        [-360.0, 0.0, 360.0].iter().any(|turn| bounds.intersects(&Coord { x: point.x + turn, ..point }))
    };
    let facts = cx.load(inputs.sites, SuppliedSites::FACTS)?.to_structs();
    let mut mover = PointMover::new(&degrees);
    let mut outside = BTreeSet::new();
    for (index, (site, facts)) in
        cx.load(inputs.sites, SuppliedSites::SITES)?.to_structs().iter().zip(&facts).enumerate()
    {
        if let Some(crs) = &facts.crs
            && let Ok(Some(point)) = mover.point(crs, facts.snapped.unwrap_or(site.outlet).coord())
            && !is_inside(point)
        {
            outside.insert(index);
        }
    }
    Ok(outside)
}

impl Stage for SeriesArchive {
    const NAME: &str = "series_archive";
    const VERSION: u32 = 1;
    type Inputs = Inputs;
    type Output = SeriesTables;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let address = &self.source.address;
        let web = self.source.web(&cx.downloads);
        let download = match RemoteZip::open(&web, &address.without_members())? {
            OpenedZip::Absent => return Err(self.source.not_found(address)),
            OpenedZip::Other(whole) => {
                let path = address
                    .members()
                    .map_or(whole.path.clone(), |pattern| with_members(&whole.path, pattern));
                self.read(cx, &path)?;
                whole.download
            }
            OpenedZip::Zip(mut zip) => {
                let scratch = cx.cache.scratch_dir()?;
                let path = scratch.path().join(zip.file_name());
                zip.write(&self.choose(cx, inputs, &zip)?, &path)?;
                self.read(cx, &path)?;
                Download {
                    name: format!("a part of {address}"),
                    source: address.host().to_owned(),
                    edition: None,
                    fetched: zip.fetched_on.clone(),
                    credit: plain_credit(address),
                    files: vec![Digest::of_file(&path).map_err(Error::reading(&path))?],
                }
            }
        };
        cx.save(SeriesTables::DOWNLOADS, &vec![download])
    }

    fn remote(&self) -> Remote {
        self.source.remote()
    }

    fn pending_downloads(&self, _: &Cache) -> Vec<String> {
        vec![format!("{}, for the sites whose series were not fetched before", self.source.address)]
    }
}
