//! One way to ask any of the services that give a list of gauges, and then the daily flows of each.

use geo::Rect;
use jiff::civil::Date;
use sitesel_base::Result;
use sitesel_base::download::Download;
use sitesel_base::units::Unit;

use crate::agencies::{self, Agency};
use crate::ogc::{GaugeRow, GaugeSeries, Gauges};
use crate::store::Store;
use crate::{england, ogc};

#[derive(Clone, Copy)]
pub enum GaugeService {
    Ogc(&'static Agency),
    England,
}

impl GaugeService {
    /// The service that `hydrometry.sources.source` names. `None` for Hub'Eau, which counts its own records, and for files.
    pub fn named(source: &str) -> Option<Self> {
        if source == Self::England.source() {
            Some(Self::England)
        } else {
            agencies::named(source).map(Self::Ogc)
        }
    }

    /// As `hydrometry.sources.source` spells it.
    pub fn source(self) -> &'static str {
        match self {
            Self::Ogc(agency) => agency.source,
            Self::England => "ea",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Ogc(agency) => agency.service.name,
            Self::England => england::SERVICE.name,
        }
    }

    /// The unit of its flows.
    pub fn unit(self) -> Unit {
        match self {
            Self::Ogc(agency) => agency.flows.unit,
            Self::England => Unit::CUBIC_METRES_PER_SECOND,
        }
    }

    /// What its answers call a flow.
    pub fn value_name(self) -> &'static str {
        match self {
            Self::Ogc(agency) => agency.flows.value,
            Self::England => "value",
        }
    }

    pub fn client(self, store: &Store) -> GaugeClient<'_> {
        match self {
            Self::Ogc(agency) => GaugeClient::Ogc(ogc::Client { agency, store }),
            Self::England => GaugeClient::England(Box::new(england::Client::new(store))),
        }
    }
}

pub enum GaugeClient<'a> {
    Ogc(ogc::Client<'a>),
    England(Box<england::Client<'a>>),
}

impl GaugeClient<'_> {
    pub fn service(&self) -> GaugeService {
        match self {
            Self::Ogc(client) => GaugeService::Ogc(client.agency),
            Self::England(_) => GaugeService::England,
        }
    }

    /// The gauges in a box of degrees.
    pub fn gauges_in(&self, bounds: Rect) -> Result<(Gauges, Download)> {
        match self {
            Self::Ogc(client) => client.gauges_in(bounds),
            Self::England(client) => client.gauges_in(bounds),
        }
    }

    pub fn gauge_named(&self, id: &str) -> Result<(Option<GaugeRow>, Download)> {
        match self {
            Self::Ogc(client) => client.gauge_named(id),
            Self::England(client) => client.gauge_named(id),
        }
    }

    /// The series of a gauge within a window, the longest first.
    pub fn series(&self, id: &str, window: Option<(Date, Date)>) -> Result<(Vec<GaugeSeries>, Download)> {
        match self {
            Self::Ogc(client) => client.series(id, window),
            Self::England(client) => client.series(id, window),
        }
    }
}
