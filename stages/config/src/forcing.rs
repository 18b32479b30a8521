//! Keys that give each basin its daily rain, temperature and evaporation.

use std::collections::BTreeMap;

use sitesel_base::Location;

choice!(Accumulation { PerStep = "per_step", SinceMidnight = "since_midnight", PerDay = "per_day" });
choice!(PetFormula { Oudin = "oudin", Hargreaves = "hargreaves" });

table! {
    #[schemars(extend("required" = ["quantity"]))]
    ForcingKeys {
        /// `precipitation`, `pet`, `temperature`, `temperature_min` or `temperature_max`, which become mm/day and °C. Any other name is carried as it is.
        quantity: String,
        /// Grids, or series by station: a file, a folder, an archive or a pattern such as `tp_*.nc`.
        path: Option<Location>,
        /// For `pet`, in place of `path`: computes it from the temperatures.
        formula: Option<PetFormula>,
        /// The variable of a grid, or the column of a series. Unset, the only one, or one with a usual name.
        variable: Option<String>,
        /// The unit of the values, after any `scale`. It overrules the file's.
        unit: Option<String>,
        /// What time an amount in a grid stands for. Unset, it is found from the attributes and the values.
        accumulation: Option<Accumulation>,
        /// The hours to add to UTC to get the local day, for steps under a day.
        #[schemars(range(min = -12, max = 14))]
        utc_offset_hours: Option<f64>,
        /// A day is unknown if a smaller share of the basin has data.
        #[schemars(range(min = 0, max = 1))]
        min_coverage: f64 = 0.8,
        /// The CRS of a grid. This replaces the one that the file declares.
        crs: Option<String>,
        /// A value, or `"mean"`, for each dimension that is neither space nor time, such as `{ number = 0 }`.
        select: BTreeMap<String, String>,
        /// One or more no-data values that the file does not declare, as they are stored.
        nodata: Option<Vec<f64>>,
        /// Multiplies each value, after the file's own scale and offset.
        scale: Option<f64>,
        /// Is then added to each value.
        offset: Option<f64>,
        /// The column of stations, in a long table of series. Unset, one with a usual name.
        col_station: Option<String>,
        /// The column of dates, likewise.
        col_date: Option<String>,
        /// The format of the dates of a series, as for `strftime`, such as `"%d%m%Y"`.
        date_format: Option<String>,
        /// The credit of the data, for the page, the methods and the data set.
        credit: Option<String>,
    }
}

/// What a series of forcing measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Precipitation,
    Pet,
    Temperature,
    TemperatureMin,
    TemperatureMax,
    /// It is carried as it is, under its own name.
    Other,
}

impl Quantity {
    /// Each with its name in a campaign, and its column in a data set.
    pub const KNOWN: [(Self, &str, &str); 5] = [
        (Self::Precipitation, "precipitation", "total_precipitation_sum"),
        (Self::Pet, "pet", "potential_evaporation_sum"),
        (Self::Temperature, "temperature", "temperature_2m_mean"),
        (Self::TemperatureMin, "temperature_min", "temperature_2m_min"),
        (Self::TemperatureMax, "temperature_max", "temperature_2m_max"),
    ];

    pub fn named(name: &str) -> Self {
        Self::KNOWN
            .iter()
            .find(|(_, known, _)| *known == name)
            .map_or(Self::Other, |&(quantity, ..)| quantity)
    }

    /// The column of a data set that holds the quantity of this name.
    pub fn column_of(name: &str) -> &str {
        Self::KNOWN.iter().find(|(_, known, _)| *known == name).map_or(name, |&(.., column)| column)
    }

    pub fn is_depth(self) -> bool {
        matches!(self, Self::Precipitation | Self::Pet)
    }

    pub fn is_temperature(self) -> bool {
        matches!(self, Self::Temperature | Self::TemperatureMin | Self::TemperatureMax)
    }
}

impl ForcingKeys {
    pub fn kind(&self) -> Quantity {
        Quantity::named(&self.quantity)
    }

    /// The full name of one of its keys, such as `forcing.pet.unit`.
    pub fn setting(&self, key: &str) -> String {
        format!("forcing.{}.{key}", self.quantity)
    }
}
