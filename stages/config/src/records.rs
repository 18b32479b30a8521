//! Keys that say where flow series are, and how their records are judged.

use sitesel_base::Location;

use crate::{DateOrder, Mode};

choice!(FlowUnit {
    CubicMetresPerSecond = "m3/s",
    LitresPerSecond = "l/s",
    CubicFeetPerSecond = "cfs",
    MegalitresPerDay = "ML/d",
    MillimetresPerDay = "mm/d",
});

table! {
    RecordKeys {
        /// Flow series for the sites: a file, a folder, a pattern or an archive.
        path: Option<Location>,
        /// The unit of the series whose files state none. Unset, the usual one of their layout, or else m3/s.
        unit: Option<FlowUnit>,
        /// The column of stations, in a long table. Unset, one with a usual name.
        col_station: Option<String>,
        /// The column of dates, likewise.
        col_date: Option<String>,
        /// The column of flows, likewise.
        col_value: Option<String>,
        /// The column of flags, likewise.
        col_flag: Option<String>,
        /// The order of dates such as 03/02/2001. Unset, it is decided from all the dates of a file.
        date_order: Option<DateOrder>,
        /// The month in which a water year starts.
        #[schemars(range(min = 1, max = 12))]
        water_year_start_month: u32 = 10,
        /// A water year with no more days missing is complete.
        #[schemars(range(min = 0, max = 365))]
        max_missing_days: u32 = 18,
        /// Fetches the series of Hub'Eau's stations. Unset, only if the campaign uses a column that needs them.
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
