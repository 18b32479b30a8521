//! What is declared of a column: its name, type, unit and meaning, and the outputs that carry it.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, Int64Array, StringArray, StringBuilder};
use sitesel_signatures::Day;

use crate::contract::column_value::ListView;
use crate::decision::Cause;
use crate::signatures::{Formula, Signature};
use crate::site_table::{SiteRow, SiteTable};

/// What carries columns of the site table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    /// `selected_sites.csv` and `regional_lab_sites.csv`.
    SelectedSites,
    RejectedSites,
    /// The layers of outlets, and the frames of the Python package.
    Outlets,
    Basins,
    SweepCatalog,
    Page,
}

/// What a column is about. The page and the manual list the columns in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    Identity,
    Campaign,
    Outlet,
    MappedRiver,
    Area,
    Location,
    Network,
    Terrain,
    Stability,
    Record,
    Flow,
    Climate,
    WaterBalance,
    Geology,
    OutletInDegrees,
    Decision,
    Files,
}

impl Topic {
    /// Whether its columns are made from `[[forcing]]`.
    pub fn needs_forcing(self) -> bool {
        matches!(self, Self::Climate | Self::WaterBalance)
    }

    /// Whether its columns are made from flow series.
    pub fn needs_flows(self) -> bool {
        matches!(self, Self::Flow | Self::WaterBalance)
    }

    /// Whether a campaign has the series that its columns are made from, if they need any.
    pub fn has_its_series(self, table: &SiteTable) -> bool {
        (!self.needs_flows() || table.has_flows()) && (!self.needs_forcing() || table.has_climate())
    }

    /// Whether it is about series, and the campaign has them.
    pub fn describes_series_of(self, table: &SiteTable) -> bool {
        let is_of_series = self.needs_flows() || self.needs_forcing();
        (self == Self::Record && table.has_flows()) || (is_of_series && self.has_its_series(table))
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Identity => "Names",
            Self::Campaign => "Campaign",
            Self::Outlet => "Outlet",
            Self::MappedRiver => "Nearest mapped river",
            Self::Area => "Area",
            Self::Location => "Location of the basin",
            Self::Network => "River network",
            Self::Terrain => "Terrain",
            Self::Stability => "Confidence and stability",
            Self::Record => "Flow record",
            Self::Flow => "Flow series",
            Self::Climate => "Climate",
            Self::WaterBalance => "Water balance",
            Self::Geology => "Geology",
            Self::OutletInDegrees => "Outlet in degrees",
            Self::Decision => "Decision",
            Self::Files => "Files of a site",
        }
    }
}

/// Whether an expression can read a column, and who wins if the user's own table has a column of that name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RuleAccess {
    /// The column is not known before the criteria.
    Never,
    BeforeOwnColumns,
    /// The user's column wins only in a campaign that traces no basin on a grid.
    BeforeOwnColumnsIfTraced,
    /// The default, so that a new column never changes what a released campaign reads.
    AfterOwnColumns,
}

/// The type of a column, with the function that gives a site's value.
#[derive(Clone, Copy)]
enum Reader {
    Number(fn(SiteRow<'_>) -> Option<f64>),
    Integer(fn(SiteRow<'_>) -> Option<u32>),
    Flag(fn(SiteRow<'_>) -> Option<bool>),
    Text(fn(SiteRow<'_>) -> Option<&str>),
    Causes(fn(SiteRow<'_>) -> ListView<'_, Cause>),
    Signature(&'static Signature),
}

pub struct SiteColumn {
    pub name: &'static str,
    pub topic: Topic,
    pub unit: &'static str,
    pub meaning: &'static str,
    pub outputs: &'static [Output],
    pub rule_access: RuleAccess,
    /// Whether a campaign's outputs have the column.
    pub is_offered: fn(&SiteTable) -> bool,
    reader: Reader,
}

impl SiteColumn {
    const fn new(name: &'static str, topic: Topic, reader: Reader) -> Self {
        use Output::{Basins, Outlets, Page, RejectedSites, SelectedSites, SweepCatalog};
        Self {
            name,
            topic,
            unit: "",
            meaning: "",
            outputs: &[SelectedSites, RejectedSites, Outlets, Basins, SweepCatalog, Page],
            rule_access: if matches!(topic, Topic::Campaign | Topic::Decision | Topic::Files) {
                RuleAccess::Never
            } else {
                RuleAccess::AfterOwnColumns
            },
            is_offered: |_| true,
            reader,
        }
    }

    pub const fn number(name: &'static str, topic: Topic, value: fn(SiteRow<'_>) -> Option<f64>) -> Self {
        Self::new(name, topic, Reader::Number(value))
    }

    pub const fn integer(name: &'static str, topic: Topic, value: fn(SiteRow<'_>) -> Option<u32>) -> Self {
        Self::new(name, topic, Reader::Integer(value))
    }

    pub const fn flag(name: &'static str, topic: Topic, value: fn(SiteRow<'_>) -> Option<bool>) -> Self {
        Self::new(name, topic, Reader::Flag(value))
    }

    pub const fn text(name: &'static str, topic: Topic, value: fn(SiteRow<'_>) -> Option<&str>) -> Self {
        Self::new(name, topic, Reader::Text(value))
    }

    /// A column of text that joins causes with `;`.
    pub const fn causes(name: &'static str, value: fn(SiteRow<'_>) -> ListView<'_, Cause>) -> Self {
        Self::new(name, Topic::Decision, Reader::Causes(value))
    }

    pub const fn of_signature(signature: &'static Signature) -> Self {
        Self::new(signature.name, Topic::Flow, Reader::Signature(signature))
            .unit(signature.unit)
            .meaning(signature.meaning)
    }

    pub fn signature(&self) -> Option<&'static Signature> {
        match self.reader {
            Reader::Signature(signature) => Some(signature),
            _ => None,
        }
    }

    pub const fn unit(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    pub const fn meaning(self, meaning: &'static str) -> Self {
        Self { meaning, ..self }
    }

    pub const fn only_in(self, outputs: &'static [Output]) -> Self {
        Self { outputs, ..self }
    }

    pub const fn only_if(self, is_offered: fn(&SiteTable) -> bool) -> Self {
        Self { is_offered, ..self }
    }

    pub const fn in_rules(self, rule_access: RuleAccess) -> Self {
        Self { rule_access, ..self }
    }

    /// Its type, as the manual names it.
    pub fn type_name(&self) -> &'static str {
        match self.reader {
            Reader::Number(_) | Reader::Signature(Signature { formula: Formula::Number(_), .. }) => "number",
            Reader::Integer(_) | Reader::Signature(Signature { formula: Formula::Whole(_), .. }) => {
                "whole number"
            }
            Reader::Flag(_) => "true or false",
            Reader::Text(_) | Reader::Causes(_) | Reader::Signature(_) => "text",
        }
    }

    /// The values of some sites.
    pub fn values(&self, sites: &[SiteRow<'_>]) -> ArrayRef {
        let sites = sites.iter().copied();
        match self.reader {
            Reader::Number(value) => Arc::new(sites.map(value).collect::<Float64Array>()),
            Reader::Integer(value) => {
                Arc::new(sites.map(|site| value(site).map(i64::from)).collect::<Int64Array>())
            }
            Reader::Flag(value) => Arc::new(sites.map(value).collect::<BooleanArray>()),
            Reader::Text(value) => Arc::new(sites.map(value).collect::<StringArray>()),
            Reader::Signature(signature) => {
                let values = sites.map(|site| site.signature(signature));
                match signature.formula {
                    Formula::Number(_) => Arc::new(values.collect::<Float64Array>()),
                    Formula::Whole(_) => {
                        Arc::new(values.map(|value| Some(value? as i64)).collect::<Int64Array>())
                    }
                    Formula::Date(_) => Arc::new(
                        values.map(|value| Some(Day(value? as i32).to_string())).collect::<StringArray>(),
                    ),
                }
            }
            Reader::Causes(value) => {
                let mut texts = StringBuilder::new();
                for site in sites {
                    texts.append_value(value(site).collect::<Vec<_>>().join(";"));
                }
                Arc::new(texts.finish())
            }
        }
    }

    /// The values of some sites for an expression or the page, which know only one type of number.
    pub fn values_as_reals(&self, sites: &[SiteRow<'_>]) -> ArrayRef {
        match self.reader {
            Reader::Integer(value) => {
                Arc::new(sites.iter().map(|&site| value(site).map(f64::from)).collect::<Float64Array>())
            }
            Reader::Signature(signature @ Signature { formula: Formula::Whole(_), .. }) => {
                Arc::new(sites.iter().map(|site| site.signature(signature)).collect::<Float64Array>())
            }
            _ => self.values(sites),
        }
    }
}
