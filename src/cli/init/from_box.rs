//! What `init --bbox` writes: a campaign that downloads all that it needs.

use sitesel_config::StationProvider;
use sitesel_spatial::crs::{Crs, Reprojection};
use sitesel_spatial::france;
use sitesel_spatial::geometry::{common, from_corners};

use crate::error::{Error, Result};

/// Rough boxes, as west, south, east and north. Near the border, both countries' services are asked.
const UNITED_STATES: [[f64; 4]; 12] = [
    [-125.0, 32.5, -114.0, 49.0],
    [-114.0, 31.3, -106.5, 49.0],
    [-106.5, 29.0, -100.0, 49.0],
    [-100.0, 25.8, -84.0, 49.4],
    [-84.0, 24.4, -80.0, 46.6],
    [-80.0, 31.0, -76.5, 43.5],
    [-76.5, 34.5, -71.0, 45.1],
    [-71.0, 41.0, -66.9, 47.5],
    [-170.0, 52.0, -141.0, 71.5],
    [-141.0, 54.5, -130.0, 60.4],
    [-160.5, 18.5, -154.5, 22.5],
    [-67.4, 17.6, -64.5, 18.6],
];
const CANADA: [[f64; 4]; 8] = [
    [-141.0, 49.0, -52.0, 83.5],
    [-128.5, 48.3, -123.0, 49.0],
    [-95.2, 48.0, -84.5, 49.0],
    [-84.5, 45.8, -67.8, 49.0],
    [-83.2, 41.7, -79.0, 45.8],
    [-79.0, 43.6, -74.5, 45.8],
    [-74.5, 45.0, -70.2, 45.8],
    [-67.8, 43.3, -52.0, 49.0],
];
const ENGLAND: [[f64; 4]; 5] = [
    [-5.8, 49.9, 1.5, 51.3],
    [-3.1, 51.3, 1.8, 53.5],
    [-3.1, 53.5, 0.2, 54.0],
    [-3.7, 54.0, 0.0, 55.0],
    [-2.7, 55.0, -1.3, 55.8],
];
/// Countries without a service, each with its box and the archive of its gauges and flows.
const ARCHIVES: [([f64; 4], &str, &str); 2] = [
    ([5.9, 45.8, 10.5, 47.8], "CAMELS-CH", "https://zenodo.org/records/15025258/files/camels_ch.zip"),
    ([5.8, 47.2, 15.1, 55.1], "CAMELS-DE", "https://zenodo.org/records/16755906/files/camels_de.zip"),
];
/// Lambert-93 is of no use far from this.
const ROUND_FRANCE: [f64; 4] = [-6.0, 41.0, 10.0, 52.0];

/// A margin would also widen the search for gauges.
pub const DEM_FOR_GAUGES: &str =
    "source = \"copernicus\"\ngrow_until_whole = true  # fetches more where a basin reaches beyond the box";

pub const ATTRIBUTES: &str = "# `sitesel datasets` lists the layers that need no file. Rules can use their columns.\n\
    [[site_selection.attributes]]\nname = \"cover\"  # gives cover_tree_cover, cover_built_up and so on\ndataset = \"worldcover\"\n\n\
    [[site_selection.attributes]]\nname = \"rain_mm\"\ndataset = \"chelsa_precipitation\"\n\n";

/// West, south, east and north, in degrees.
#[derive(Clone, Copy)]
pub struct DegreeBox([f64; 4]);

impl DegreeBox {
    pub fn new(numbers: &[f64]) -> Result<Self> {
        let is_valid = |[west, south, east, north]: &[f64; 4]| {
            let crosses_antimeridian = *west > 90.0 && *east < -90.0;
            [west, east].iter().all(|lon| lon.abs() <= 180.0)
                && [south, north].iter().all(|lat| lat.abs() <= 90.0)
                && (west < east || crosses_antimeridian)
                && south < north
        };
        numbers.try_into().ok().filter(is_valid).map(Self).ok_or_else(|| {
            Error::input(
                format!("--bbox {numbers:?} is not a box in degrees"),
                "give the west, south, east and north, such as --bbox -79.2 35.9 -78.8 36.2",
            )
        })
    }

    /// The keys of `territory`.
    pub fn territory(self) -> String {
        format!("mode = \"bbox\"\nbbox = {:?}  # west, south, east, north\ncrs = \"EPSG:4326\"", self.0)
    }

    /// The gauge services that cover some of it.
    pub fn services(self) -> Result<Vec<StationProvider>> {
        let meets = |boxes: &[[f64; 4]]| boxes.iter().any(|&corners| self.meets(corners));
        let covering = [
            (StationProvider::Hubeau, self.meets_france()?),
            (StationProvider::Usgs, meets(&UNITED_STATES)),
            (StationProvider::Geomet, meets(&CANADA)),
            (StationProvider::Ea, meets(&ENGLAND)),
        ];
        Ok(covering.into_iter().filter(|(_, covers)| *covers).map(|(provider, _)| provider).collect())
    }

    /// What to give where no service covers it.
    pub fn advice_without_service(self) -> String {
        let mut advice = "sitesel knows no gauge service for this box; give a table of gauges in `hydrometry.sources.path`, \
                          and their flows in `records.path`"
            .to_owned();
        for (_, name, address) in ARCHIVES.iter().filter(|(corners, ..)| self.meets(*corners)) {
            advice +=
                &format!("; {name} has both, as members of {address}, which `archive.zip!/member` names");
        }
        advice
    }

    fn meets(self, corners: [f64; 4]) -> bool {
        let [west, south, east, north] = self.0;
        let bounds = from_corners([if west > east { west - 360.0 } else { west }, south, east, north]);
        common(from_corners(corners), bounds).is_some()
    }

    fn meets_france(self) -> Result<bool> {
        let near = common(from_corners(self.0), from_corners(ROUND_FRANCE));
        let Some(near) = near.filter(|_| self.0[0] < self.0[2]) else { return Ok(false) };
        let projected = Reprojection::new(&Crs::wgs84()?, &Crs::lambert_93()?)?.bounds(near)?;
        Ok(france::departments().any(|department| department.meets(projected)))
    }
}

/// Puts `services` in the place of the source that `tables` has, and of its own files of series.
pub fn with_services(tables: &str, services: &[StationProvider]) -> String {
    const HEADING: &str = "[[hydrometry.sources]]\n";
    let Some((before, from_source)) = tables.split_once(HEADING).filter(|_| !services.is_empty()) else {
        return tables.to_owned();
    };
    let after = from_source.split_once("\n\n").map_or("", |(_, after)| after);
    let source = |provider: &StationProvider| format!("{HEADING}source = \"{}\"\n\n", provider.as_str());
    let sources: String = services.iter().map(source).collect();
    format!("{before}{sources}{}", after.replace(super::protocols::RECORDS_PATH, "download = true\n"))
}

/// Puts entries of the catalog in the place of the files that a protocol's examples name.
pub fn with_datasets(tables: &str) -> String {
    const DAMS: &str =
        "dataset = \"global_dam_watch\"  # large works only; give a national list in `path` if you have one";
    const URBAN_COLUMN: &str = "name = \"cover\"\ndataset = \"worldcover\"\n\n\
        [[site_selection.columns]]\nname = \"urban_fraction\"\nvalue = \"cover_built_up\"";
    let mut lines = Vec::new();
    for line in tables.lines() {
        match line {
            "path = \"works.gpkg\"" | "path = \"reservoirs.gpkg\"" => lines.push(DAMS),
            "path = \"urban_fraction.tif\"" => {
                // The line before it names the attribute.
                lines.pop();
                lines.push(URBAN_COLUMN);
            }
            _ => lines.push(line),
        }
    }
    lines.join("\n") + "\n"
}
