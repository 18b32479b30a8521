//! Adds the stages that bring in flow series, and give them to the sites.

use sitesel_base::Result;
use sitesel_config::{InputMode, StationProvider};
use sitesel_flows::records::{self, SeriesOrigin, SiteRecords};
use sitesel_flows::series::SeriesFiles;
use sitesel_flows::series_download::SeriesDownload;
use sitesel_flows::series_tables::SeriesTables;
use sitesel_flows::site_flows::RecordEdges;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{ByLayer, Edge};
use sitesel_model::site::SuppliedSites;
use sitesel_stages::criteria::judges_records;

use super::builder::Builder;

/// The sites that series are for.
#[derive(Clone, Copy)]
pub enum Sites {
    Supplied(Edge<SuppliedSites>),
    Generated(Edge<CandidateSites>),
}

/// Returns `None` if the campaign has no series.
pub fn add(graph: &mut Builder<'_>, sites: Sites) -> Result<Option<RecordEdges>> {
    let (supplied, generated) = match sites {
        Sites::Supplied(edge) => (Some(edge), None),
        Sites::Generated(edge) => (None, Some(edge)),
    };
    let sources = add_series(graph, supplied)?;
    if sources.is_empty() {
        return Ok(None);
    }
    let origins: Vec<SeriesOrigin> = sources.iter().map(|&(origin, _)| origin).collect();
    let series: ByLayer<SeriesTables> =
        sources.into_iter().map(|(origin, edge)| (origin.label(), edge)).collect();
    let inputs = records::Inputs { series: series.clone(), supplied, generated };
    Ok(Some(RecordEdges { series, records: graph.add(SiteRecords::new(graph.config, &origins), inputs) }))
}

fn add_series(
    graph: &mut Builder<'_>,
    supplied: Option<Edge<SuppliedSites>>,
) -> Result<Vec<(SeriesOrigin, Edge<SeriesTables>)>> {
    let config = graph.config;
    let campaign = &config.site_selection;
    let mut added = Vec::new();
    if let Some(stage) = SeriesFiles::of_records(&campaign.records, &mut graph.files)? {
        added.push((SeriesOrigin::RecordsPath, graph.add(stage, ())));
    }
    let hydrometry = config.hydrometry.iter().filter(|_| campaign.input.mode == InputMode::Hydrometry);
    for (index, source) in hydrometry.flat_map(|keys| &keys.sources).enumerate() {
        if source.source == StationProvider::Custom
            && let Some(stage) = SeriesFiles::of_source(source, &campaign.records, &mut graph.files)?
        {
            let origin = SeriesOrigin::Folder(index);
            added.push((origin, graph.add_for(&origin.label(), stage, ())));
        }
    }
    if let Some((stage, stations)) = SeriesDownload::new(config, judges_records(campaign)).zip(supplied) {
        added.push((SeriesOrigin::Services, graph.add(stage, stations)));
    }
    Ok(added)
}
