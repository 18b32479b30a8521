//! The agencies that serve their gauges through OGC API Features, and the names that each uses.

use std::sync::Mutex;
use std::time::Duration;

use sitesel_base::units::{SQUARE_MILE_KM2, Unit};

use crate::http::Service;

/// Properties, each with the value that it must have.
pub type Filter = &'static [(&'static str, &'static str)];

pub struct Agency {
    /// As `hydrometry.sources.source` spells it.
    pub source: &'static str,
    pub service: &'static Service,
    pub credit: &'static str,
    /// The environment variable that may hold a key, which is sent as `X-Api-Key`.
    pub key_variable: Option<&'static str>,
    pub gauges: GaugeList,
    pub flows: FlowTable,
}

/// The agency that `hydrometry.sources.source` names. `None` unless it serves OGC API Features.
pub fn named(source: &str) -> Option<&'static Agency> {
    [&USGS, &GEOMET].into_iter().find(|agency| agency.source == source)
}

pub struct GaugeList {
    pub collection: &'static str,
    pub filter: Filter,
    /// More of the query, which only shapes the answer.
    pub options: &'static str,
    /// The property of a gauge's number. Its id is `id_prefix` and that number.
    pub number: &'static str,
    pub id_prefix: &'static str,
    pub name: &'static str,
    pub area: &'static str,
    pub area_unit_km2: f64,
    /// A collection that tells which sites have daily flows. It takes the filter of the flows.
    pub series_collection: Option<&'static str>,
}

pub struct FlowTable {
    pub collection: &'static str,
    pub filter: Filter,
    pub options: &'static str,
    pub gauge: &'static str,
    /// Set if a gauge may have several series.
    pub series: Option<&'static str>,
    pub day: &'static str,
    pub value: &'static str,
    pub unit: Unit,
    /// Whether the values were stored in single precision, so that their last digits are noise.
    pub is_single_precision: bool,
    pub flag: &'static str,
    /// The words of the flags that mark an estimate, in lowercase.
    pub estimates: &'static [&'static str],
}

const fn service(name: &'static str, variable: &'static str, address: &'static str) -> Service {
    Service {
        name,
        variable,
        address,
        interval: Duration::from_secs(1),
        patience: Duration::from_secs(90),
        last_request: Mutex::new(None),
    }
}

static USGS_SERVICE: Service =
    service("USGS", "SITESEL_USGS_URL", "https://api.waterdata.usgs.gov/ogcapi/v1");
static GEOMET_SERVICE: Service = service("GeoMet", "SITESEL_GEOMET_URL", "https://api.weather.gc.ca");

/// USGS matches this property exactly, so `ST` gives none of the three kinds of stream below.
pub(crate) const SITE_TYPE: &str = "site_type_code";
pub(crate) const TIDAL_STREAM: &str = "ST-TS";
pub(crate) const CANAL: &str = "ST-CA";
pub(crate) const DITCH: &str = "ST-DCH";

pub static USGS: Agency = Agency {
    source: "usgs",
    service: &USGS_SERVICE,
    credit: "Stations and flows: U.S. Geological Survey, Water Data for the Nation, public domain",
    key_variable: Some("SITESEL_USGS_API_KEY"),
    gauges: GaugeList {
        collection: "monitoring-locations",
        filter: &[(SITE_TYPE, "ST")],
        options: "limit=10000",
        number: "monitoring_location_number",
        id_prefix: "USGS-",
        name: "monitoring_location_name",
        area: "drainage_area",
        area_unit_km2: SQUARE_MILE_KM2,
        series_collection: Some("time-series-metadata"),
    },
    flows: FlowTable {
        collection: "daily",
        filter: &[("parameter_code", "00060"), ("statistic_id", "00003")],
        options: "limit=50000&skipGeometry=true",
        gauge: "monitoring_location_id",
        series: Some("time_series_id"),
        day: "time",
        value: "value",
        unit: Unit::CUBIC_FEET_PER_SECOND,
        is_single_precision: false,
        flag: "qualifier",
        estimates: &["estimated", "ice"],
    },
};

pub static GEOMET: Agency = Agency {
    source: "geomet",
    service: &GEOMET_SERVICE,
    credit: "Stations and flows: Data Source: Environment and Climate Change Canada",
    key_variable: None,
    gauges: GaugeList {
        collection: "hydrometric-stations",
        filter: &[],
        options: "limit=10000&sortby=STATION_NUMBER",
        number: "STATION_NUMBER",
        id_prefix: "",
        name: "STATION_NAME",
        area: "DRAINAGE_AREA_GROSS",
        area_unit_km2: 1.0,
        series_collection: None,
    },
    flows: FlowTable {
        collection: "hydrometric-daily-mean",
        filter: &[],
        options: "limit=10000&sortby=DATE",
        gauge: "STATION_NUMBER",
        series: None,
        day: "DATE",
        value: "DISCHARGE",
        unit: Unit::CUBIC_METRES_PER_SECOND,
        is_single_precision: true,
        flag: "DISCHARGE_SYMBOL_EN",
        estimates: &["estimated", "ice", "partial"],
    },
};
