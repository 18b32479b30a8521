//! The program, the territory, the DEM and the routing.

use sitesel_base::Location;
use sitesel_base::Result;
use sitesel_base::address::FullAddresses;
use sitesel_base::text::as_text;
use sitesel_base::text::{as_code, count, listed};
use sitesel_config::{ConditioningMethod, DemOrigin, DemSource, HydrologyMethod, TerritoryMode};
use sitesel_model::basin::Basins;
use sitesel_model::references::{CORDONNIER, LINDSAY_BREACHING, LINDSAY_BURNING, O_CALLAGHAN};
use sitesel_spatial::frame::Frame;

use super::Run;

pub fn named(path: &Location) -> String {
    as_code(
        &FullAddresses::default().get(path).map_or_else(|| path.file_name(), |address| address.file_name()),
    )
}

pub fn sentences(run: &Run<'_>) -> Result<Vec<String>> {
    let place = if run.config.has_no_territory() { String::new() } else { format!(", {}", territory(run)) };
    let mut sentences =
        vec![format!("Catchments were selected with sitesel {}{place}.", env!("CARGO_PKG_VERSION"))];
    if let Some(frame) = run.cx.try_load(run.review.edges.basins, Basins::FRAME)? {
        match run.campaign.ready_directions() {
            Some(path) => sentences.push(format!(
                "Basins were traced on the flow directions of {}, {}.",
                named(path),
                grid(&frame)
            )),
            None => {
                sentences.push(format!("Elevations came from {}, {}.", dem(run), grid(&frame)));
                sentences.push(routing(run));
            }
        }
    } else if run
        .table
        .sites()
        .any(|site| site.basin().terrain().is_some_and(|terrain| terrain.elevation_mean_m().is_some()))
    {
        sentences.push(format!("The elevations and slopes of the basins came from {}.", dem(run)));
    }
    Ok(sentences)
}

fn territory(run: &Run<'_>) -> String {
    let keys = &run.campaign.territory;
    let french = |kind: &str, names: &[String]| {
        let plural = if names.len() > 1 { "s" } else { "" };
        format!("in the French {kind}{plural} {}", as_text(&listed(names, "and")))
    };
    match (keys.mode, keys.bbox, &keys.polygon_file) {
        (TerritoryMode::AdminRegions, ..) => french("region", &keys.regions),
        (TerritoryMode::AdminDepartments, ..) => french("department", &keys.departments),
        (TerritoryMode::PolygonFile, _, Some(path)) => format!("in the area of {}", named(path)),
        (_, Some([west, south, east, north]), _) => {
            let crs = keys
                .crs
                .as_ref()
                .filter(|crs| crs.len() < 20)
                .map(|crs| format!(" ({})", as_text(crs)))
                .unwrap_or_default();
            format!(
                "in the box whose south-west and north-east corners are ({west}, {south}) and ({east}, {north}){crs}"
            )
        }
        _ if run.campaign.ready_directions().is_some() => {
            "over the whole of a grid of flow directions".to_owned()
        }
        _ => "over the whole extent of the elevation data".to_owned(),
    }
}

fn dem(run: &Run<'_>) -> String {
    match run.config.dem_origin() {
        Some(DemOrigin::Local(path)) => format!("the digital elevation model (DEM) {}", named(path)),
        Some(DemOrigin::Download(DemSource::Copernicus)) => {
            "the Copernicus digital elevation model (DEM)".to_owned()
        }
        _ => "the digital elevation model (DEM) of the French IGN".to_owned(),
    }
}

fn grid(frame: &Frame) -> String {
    let [width_m, height_m] = frame
        .middle_cell_m()
        .map(|side_m| if side_m < 10.0 { (10.0 * side_m).round() / 10.0 } else { side_m.round() });
    let size =
        if width_m == height_m { format!("{width_m} m") } else { format!("about {width_m} by {height_m} m") };
    format!("with {} by {} cells of {size} ({})", frame.cols, frame.rows, as_text(frame.crs.label()))
}

fn routing(run: &Run<'_>) -> String {
    let keys = &run.campaign.hydrology;
    let mut steps = Vec::new();
    if keys.method == HydrologyMethod::BurnRivers {
        let users_file = keys.rivers_path.as_ref().or(run
            .campaign
            .outlets
            .reference_network_path
            .as_ref()
            .filter(|_| run.campaign.burns_reference_network()));
        let rivers = users_file.map_or("BD Topage".to_owned(), named);
        steps.push(format!("the rivers of {rivers} were burnt in (after {})", run.cite(LINDSAY_BURNING)));
    }
    let removal = match keys.hydrologic_conditioning {
        ConditioningMethod::Breach => {
            format!("breached along the paths of least digging (after {})", run.cite(LINDSAY_BREACHING))
        }
        ConditioningMethod::Fill | ConditioningMethod::ExistingDefault => {
            format!("filled ({})", run.cite(CORDONNIER))
        }
    };
    let kept = [
        keys.max_depression_depth_m.map(|depth_m| format!("those deeper than {depth_m} m")),
        (!keys.sinks.is_empty()).then(|| count(keys.sinks.len(), "known sink")),
    ];
    let kept: Vec<String> = kept.into_iter().flatten().collect();
    let exception =
        if kept.is_empty() { String::new() } else { format!(", except {},", listed(&kept, "and")) };
    steps.push(format!("depressions were {removal}{exception}"));
    steps.push(format!("each cell was drained to its steepest neighbour (D8; {})", run.cite(O_CALLAGHAN)));
    let text = listed(&steps, "and");
    format!("{}{}.", text[..1].to_uppercase(), &text[1..])
}
