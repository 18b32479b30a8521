//! What a campaign says of its series files.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::Serialize;
use sitesel_base::dates::Order;
use sitesel_base::units::Unit;
use sitesel_config::{DateOrder, RecordKeys, SeriesLayoutKeys, StationSource};
use sitesel_signatures::Day;
use sitesel_sources::stations::files::named;

/// A column that the campaign may name, and the key that does.
#[derive(Clone, Default, Serialize)]
pub struct ColumnKey {
    pub name: Option<String>,
    pub key: &'static str,
}

/// Series of something else than flows. They are taken at the campaign's word.
#[derive(Clone, Serialize)]
pub struct OtherQuantity {
    /// Whether the values are depths of water, which add up over a day.
    pub is_depth: bool,
    /// The columns that are tried, in order, if the campaign names none.
    pub usual_columns: Vec<String>,
}

#[derive(Clone, Default, Serialize)]
pub struct SeriesKeys {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub other_quantity: Option<OtherQuantity>,
    pub station: ColumnKey,
    pub date: ColumnKey,
    pub value: ColumnKey,
    pub flag: ColumnKey,
    pub date_order: Option<Order>,
    /// The key that sets `date_order`.
    pub order_key: &'static str,
    pub date_format: Option<String>,
    pub utc_offset_hours: Option<f64>,
    pub unit: Option<String>,
    pub skip_lines: usize,
    pub columns: Vec<String>,
    pub missing: Vec<String>,
    pub sheet: Option<String>,
    pub r#where: BTreeMap<String, String>,
    pub files: Vec<SeriesLayoutKeys>,
    /// An entry of `records.files` speaks of the very file, so it wins over what that file says of itself.
    #[serde(skip)]
    pub overrules_unit: bool,
    #[serde(skip)]
    pub overrules_quantity: bool,
    /// Later days are left out. It is set only for a file that has some, so that no other result depends on the date.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_possible_day: Option<Day>,
}

impl SeriesKeys {
    /// The keys of a source come before those of `records`.
    pub fn new(records: &RecordKeys, source: Option<&StationSource>) -> Self {
        let column = |of_source: Option<&str>, source_key, name: &Option<String>, key| ColumnKey {
            name: of_source.or(name.as_deref()).map(str::to_owned),
            key: if of_source.is_some() || source.is_some() && name.is_none() { source_key } else { key },
        };
        let source_date = source.and_then(|source| named("datetime", &source.col_datetime));
        let source_value = source.and_then(|source| named("value", &source.col_value));
        let source_unit = source.and_then(|source| source.source_unit.clone());
        Self {
            station: ColumnKey { name: records.col_station.clone(), key: "records.col_station" },
            date: column(
                source_date,
                "hydrometry.sources.col_datetime",
                &records.col_date,
                "records.col_date",
            ),
            value: column(
                source_value,
                "hydrometry.sources.col_value",
                &records.col_value,
                "records.col_value",
            ),
            flag: ColumnKey { name: records.col_flag.clone(), key: "records.col_flag" },
            date_order: source.and_then(|source| source.date_order).or(records.date_order).map(order),
            order_key: if source.is_some() { "hydrometry.sources.date_order" } else { "records.date_order" },
            date_format: records.date_format.clone(),
            utc_offset_hours: records.utc_offset_hours,
            unit: source_unit.filter(|text| Unit::of_flows(text).is_some()).or_else(|| records.unit.clone()),
            skip_lines: records.skip_lines.unwrap_or(0) as usize,
            columns: records.columns.clone(),
            missing: records.missing.clone(),
            sheet: records.sheet.clone(),
            r#where: records.r#where.clone(),
            files: records.files.clone(),
            ..Self::default()
        }
    }

    /// These keys, with those of the entries of `records.files` that match a file. A later entry wins.
    pub fn for_file(&self, name: &str) -> Self {
        let mut keys = self.clone();
        for entry in self.files.iter().filter(|entry| entry.matches(name)) {
            keys.apply(entry.clone());
        }
        keys
    }

    /// For another quantity whose column is not named: these keys, with the first usual column that a file has.
    pub fn with_usual_column(&self, has_column: impl Fn(&str) -> bool) -> Cow<'_, Self> {
        let (Some(other), None) = (&self.other_quantity, &self.value.name) else {
            return Cow::Borrowed(self);
        };
        let name =
            other.usual_columns.iter().find(|name| has_column(name)).or(other.usual_columns.first()).cloned();
        Cow::Owned(Self { value: ColumnKey { name, ..self.value }, ..self.clone() })
    }

    /// Whether a negative value is nothing strange, as among temperatures.
    pub fn allows_negative_values(&self) -> bool {
        self.other_quantity.as_ref().is_some_and(|other| !other.is_depth)
    }

    fn apply(&mut self, entry: SeriesLayoutKeys) {
        self.overrules_unit |= entry.unit.is_some();
        self.overrules_quantity |= entry.col_value.is_some();
        let texts = [
            (&mut self.station.name, entry.col_station),
            (&mut self.date.name, entry.col_date),
            (&mut self.value.name, entry.col_value),
            (&mut self.flag.name, entry.col_flag),
            (&mut self.date_format, entry.date_format),
            (&mut self.unit, entry.unit),
            (&mut self.sheet, entry.sheet),
        ];
        for (setting, given) in texts {
            *setting = given.or(setting.take());
        }
        for (setting, given) in [(&mut self.columns, entry.columns), (&mut self.missing, entry.missing)] {
            if !given.is_empty() {
                *setting = given;
            }
        }
        self.date_order = entry.date_order.map(order).or(self.date_order);
        self.utc_offset_hours = entry.utc_offset_hours.or(self.utc_offset_hours);
        self.skip_lines = entry.skip_lines.map_or(self.skip_lines, |lines| lines as usize);
        self.r#where.extend(entry.r#where);
    }
}

fn order(written: DateOrder) -> Order {
    match written {
        DateOrder::DayFirst => Order::DayFirst,
        DateOrder::MonthFirst => Order::MonthFirst,
    }
}
