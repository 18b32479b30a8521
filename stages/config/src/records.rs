//! Keys that say where flow series are, and how their records are judged.

use std::collections::BTreeMap;

use sitesel_base::Location;

use crate::{DateOrder, Mode};

/// Declares a table that has the keys which say how a file of series is read, between some others.
macro_rules! with_reading_keys {
    ($(#[$outer:meta])* $name:ident { $($before:tt)* } { $($after:tt)* }) => {
        table! {
            $(#[$outer])*
            $name {
                $($before)*
                /// The unit of the flows, such as `"l/s"` or `"1000 m3/d"`. Unset, the usual one of the layout, or else m3/s.
                #[schemars(extend("examples" = ["m3/s", "l/s", "cfs", "ML/d", "mm/d"]))]
                unit: Option<String>,
                /// The column of stations, in a long table. Unset, one with a usual name. `""` is none.
                col_station: Option<String>,
                /// The column of dates, likewise.
                col_date: Option<String>,
                /// The column of flows, likewise.
                col_value: Option<String>,
                /// The column of flags, likewise.
                col_flag: Option<String>,
                /// The order of dates such as 03/02/2001. Unset, it is decided from all the dates of a file.
                date_order: Option<DateOrder>,
                /// The format of the dates, as for `strftime`, such as `"%d%m%Y"`.
                date_format: Option<String>,
                /// The hours to add to times in UTC, to get the local day.
                #[schemars(range(min = -12, max = 14))]
                utc_offset_hours: Option<f64>,
                /// Lines to pass over at the start of a file.
                skip_lines: Option<u32>,
                /// Names for the columns of a table with no header, such as `["day", "month", "year", "flow"]`. `""` skips one.
                columns: Vec<String>,
                /// Codes and words that mean a gap.
                missing: Vec<String>,
                /// The sheet of a workbook, or `"*"` for all. Unset, all that hold flows, unless they disagree.
                sheet: Option<String>,
                /// Keeps the rows that have these values, such as `{ statistic_id = "00003" }`.
                r#where: BTreeMap<String, String>,
                $($after)*
            }
        }
    };
}

with_reading_keys! {
    #[schemars(extend("required" = ["pattern"]))]
    SeriesLayoutKeys {
        /// The files that these keys are for, such as `"old/*.txt"`. Without a folder, it is for that name in any folder.
        pattern: String,
    } {}
}

impl SeriesLayoutKeys {
    /// `name` is the path of a file from the folder of series, or from the top of its archive.
    pub fn matches(&self, name: &str) -> bool {
        let Ok(pattern) = glob::Pattern::new(&self.pattern) else { return false };
        pattern.matches(name) || name.rsplit_once('/').is_some_and(|(_, last)| pattern.matches(last))
    }
}

with_reading_keys! {
    RecordKeys {
        /// Flow series for the sites: a file, a folder, a pattern or an archive.
        path: Option<Location>,
    } {
        /// Keys for some of the files. They win over the keys above, and over what those files say of their unit and quantity.
        files: Vec<SeriesLayoutKeys>,
        /// The month in which a water year starts.
        #[schemars(range(min = 1, max = 12))]
        water_year_start_month: u32 = 10,
        /// A water year with no more days missing is complete.
        #[schemars(range(min = 0, max = 365))]
        max_missing_days: u32 = 18,
        /// Whether the series of a service's stations are used. Unset, Hub'Eau's are if a column or an output needs them, and the others' always.
        download: Option<bool>,
    }
}

table! {
    RecordQualityKeys {
        /// What the criterion does. Unset, `warning`.
        mode: Option<Mode>,
        /// Multiplies the score: 1 for a sound record, 0 for a faulty one.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
    }
}
