//! Adds the stages that bring in flow series, and give them to the sites.

use sitesel_base::Result;
use sitesel_config::{InputMode, StationProvider};
use sitesel_flows::records::{self, SeriesOrigin, SiteRecords};
use sitesel_flows::series::SeriesFiles;
use sitesel_flows::series_archive::{self, SeriesArchive};
use sitesel_flows::series_download::SeriesDownload;
use sitesel_flows::series_tables::SeriesTables;
use sitesel_flows::site_flows::RecordEdges;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{ByLayer, Edge};
use sitesel_model::site::SuppliedSites;
use sitesel_model::territory::Region;
use sitesel_stages::criteria::judges_records;

use super::builder::Builder;

/// The label of the stages that only the outputs read, if the selection has stages of the same names.
pub const WRITTEN: &str = "written";

/// The sites that series are for.
#[derive(Clone, Copy)]
pub enum Sites {
    Supplied { sites: Edge<SuppliedSites>, territory: Edge<Region> },
    Generated(Edge<CandidateSites>),
}

/// The records of a campaign. Each is `None` if there are no series.
#[derive(Default)]
pub struct WiredRecords {
    /// Those that the sites are judged and ranked by. No key of `output` changes them.
    pub judged: Option<RecordEdges>,
    /// If the outputs need more series than the selection does, all of them.
    pub only_written: Option<RecordEdges>,
}

type Sources = Vec<(SeriesOrigin, Edge<SeriesTables>)>;

pub fn add(graph: &mut Builder<'_>, sites: Sites) -> Result<WiredRecords> {
    let config = graph.config;
    let campaign = &config.site_selection;
    let files = add_files(graph, sites)?;
    let to_judge = SeriesDownload::new(config, judges_records(campaign));
    let to_write = SeriesDownload::new(config, judges_records(campaign) || campaign.output.writes_flows());
    let writes_more = to_write != to_judge;
    let judged = add_records(graph, None, sites, files.clone(), to_judge);
    let only_written = if writes_more {
        add_records(graph, judged.as_ref().map(|_| WRITTEN), sites, files, to_write)
    } else {
        None
    };
    Ok(WiredRecords { judged, only_written })
}

/// `label` tells these stages from others of the same name.
fn add_records(
    graph: &mut Builder<'_>,
    label: Option<&str>,
    sites: Sites,
    mut sources: Sources,
    download: Option<SeriesDownload>,
) -> Option<RecordEdges> {
    let (supplied, generated) = match sites {
        Sites::Supplied { sites, .. } => (Some(sites), None),
        Sites::Generated(edge) => (None, Some(edge)),
    };
    if let Some((stage, stations)) = download.zip(supplied) {
        sources.push((SeriesOrigin::Services, graph.add_labelled(label, stage, stations)));
    }
    if sources.is_empty() {
        return None;
    }
    let origins: Vec<SeriesOrigin> = sources.iter().map(|&(origin, _)| origin).collect();
    let series: ByLayer<SeriesTables> =
        sources.into_iter().map(|(origin, edge)| (origin.label(), edge)).collect();
    let inputs = records::Inputs { series: series.clone(), supplied, generated };
    let records = graph.add_labelled(label, SiteRecords::new(graph.config, &origins), inputs);
    Some(RecordEdges { series, records })
}

fn add_files(graph: &mut Builder<'_>, sites: Sites) -> Result<Sources> {
    let config = graph.config;
    let campaign = &config.site_selection;
    let mut added = Vec::new();
    if let (Some(stage), Sites::Supplied { sites, territory }) = (SeriesArchive::new(config), sites) {
        let territory = campaign.territory.clip_to_territory.then_some(territory);
        added
            .push((SeriesOrigin::RecordsPath, graph.add(stage, series_archive::Inputs { sites, territory })));
    } else if let Some(stage) = SeriesFiles::of_records(&campaign.records, &mut graph.files)? {
        added.push((SeriesOrigin::RecordsPath, graph.add(stage, ())));
    }
    if campaign.input.mode != InputMode::Hydrometry {
        return Ok(added);
    }
    for (index, source) in config.hydrometry.iter().flat_map(|keys| &keys.sources).enumerate() {
        if source.source == StationProvider::Custom
            && let Some(stage) = SeriesFiles::of_source(source, &campaign.records, &mut graph.files)?
        {
            let origin = SeriesOrigin::Folder(index);
            added.push((origin, graph.add_for(&origin.label(), stage, ())));
        }
    }
    Ok(added)
}
