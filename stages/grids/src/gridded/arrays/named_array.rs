//! One array of a file, with what its name and its attributes say of it.

use sitesel_base::text::words;
use sitesel_spatial::plumbing::gdal_arrays::{Array, Metadatum};

use crate::gridded::storage::{CellType, Storage};

const LONGITUDE_NAMES: [&str; 7] = ["lon", "longitude", "long", "lons", "nav lon", "xlong", "lon rho"];
const LATITUDE_NAMES: [&str; 6] = ["lat", "latitude", "lats", "nav lat", "xlat", "lat rho"];
const X_NAMES: [&str; 11] =
    ["x", "xdim", "rlon", "easting", "east", "e", "xc", "chx", "west east", "lambx", "x coord"];
const Y_NAMES: [&str; 11] =
    ["y", "ydim", "rlat", "northing", "north", "n", "yc", "chy", "south north", "lamby", "y coord"];

/// The way in which a coordinate runs on the ground.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Longitude,
    Latitude,
    /// Along the x of a projection, or of a rotated pole.
    X,
    Y,
}

impl Direction {
    pub fn runs_east(self) -> bool {
        matches!(self, Self::Longitude | Self::X)
    }

    pub fn is_in_degrees(self) -> bool {
        matches!(self, Self::Longitude | Self::Latitude)
    }
}

pub struct NamedArray {
    pub array: Array,
    pub full_name: String,
    pub name: String,
    pub dimensions: Vec<(String, usize)>,
}

impl NamedArray {
    pub fn new(array: Array) -> Self {
        let full_name = array.full_name();
        let name = full_name.rsplit('/').next().unwrap_or_default().to_owned();
        let mut named = Self { dimensions: array.dimensions(), array, full_name, name };
        // NASA's HDF5 files name the dimensions in an attribute.
        if let Some(names) = named.text("DimensionNames")
            && names.split(',').count() == named.dimensions.len()
        {
            for ((dimension_name, _), name) in named.dimensions.iter_mut().zip(names.split(',')) {
                name.trim().clone_into(dimension_name);
            }
        }
        named
    }

    pub fn text(&self, attribute: &str) -> Option<String> {
        match self.array.attribute(attribute)? {
            Metadatum::Text(text) => Some(text.trim().to_owned()).filter(|text| !text.is_empty()),
            _ => None,
        }
    }

    pub fn numbers(&self, attribute: &str) -> Vec<f64> {
        match self.array.attribute(attribute) {
            Some(Metadatum::Whole(numbers) | Metadatum::Decimal(numbers)) => numbers,
            Some(Metadatum::Text(text)) => text
                .split([',', ' ', '[', ']'])
                .filter_map(|part| part.trim_end_matches('f').parse().ok())
                .collect(),
            None => Vec::new(),
        }
    }

    pub fn number(&self, attribute: &str) -> Option<f64> {
        self.numbers(attribute).first().copied()
    }

    pub fn unit(&self) -> Option<String> {
        Some(self.array.unit())
            .filter(|unit| !unit.is_empty())
            .or_else(|| self.text("units").or_else(|| self.text("Units")))
    }

    /// `None` unless it is a coordinate of space.
    pub fn direction(&self) -> Option<Direction> {
        let unit = words(&self.unit().unwrap_or_default()).replace("degrees", "degree").replace(' ', "");
        let name = words(&self.name);
        let is_named = |names: &[&str]| names.contains(&name.as_str());
        // A single letter is also a likely name for a map of data.
        let is_axis = self.dimensions.len() == 1;
        let axis = self.text("axis").unwrap_or_default();
        Some(match self.text("standard_name").unwrap_or_default().as_str() {
            "projection_x_coordinate" | "grid_longitude" => Direction::X,
            "projection_y_coordinate" | "grid_latitude" => Direction::Y,
            "longitude" => Direction::Longitude,
            "latitude" => Direction::Latitude,
            _ if name == "rlon" => Direction::X,
            _ if name == "rlat" => Direction::Y,
            _ if ["degreeeast", "degreee"].contains(&unit.as_str()) || is_named(&LONGITUDE_NAMES) => {
                Direction::Longitude
            }
            _ if ["degreenorth", "degreen"].contains(&unit.as_str()) || is_named(&LATITUDE_NAMES) => {
                Direction::Latitude
            }
            _ if is_axis && (axis == "X" || is_named(&X_NAMES)) => Direction::X,
            _ if is_axis && (axis == "Y" || is_named(&Y_NAMES)) => Direction::Y,
            _ => return None,
        })
    }

    /// `None` unless it holds real numbers.
    pub fn cell_type(&self) -> Option<CellType> {
        let cell_type = CellType::of(self.array.number_type()?)?;
        Some(match self.text("_Unsigned").map(|flag| flag.eq_ignore_ascii_case("true")) {
            Some(is_unsigned) => cell_type.with_sign(!is_unsigned),
            None => cell_type,
        })
    }

    pub fn storage(&self) -> Option<Storage> {
        let cell_type = self.cell_type()?;
        let scale = self.array.scale().or_else(|| self.number("scale_factor"));
        let offset = self.array.offset().or_else(|| self.number("add_offset"));
        let stored_numbers = |attribute: &str| {
            let mut numbers = self.numbers(attribute);
            // A range in decimals on packed whole numbers is in the unit of the values.
            let is_unpacked = attribute.starts_with("valid")
                && cell_type.is_whole()
                && matches!(self.array.attribute(attribute), Some(Metadatum::Decimal(_)));
            for number in &mut numbers {
                if is_unpacked {
                    *number = ((*number - offset.unwrap_or(0.0)) / scale.unwrap_or(1.0)).round();
                }
                *number = without_sign(*number, cell_type);
            }
            numbers
        };
        let nodata = self.array.nodata().map(|number| without_sign(number, cell_type));
        Some(Storage::declared(cell_type, [scale, offset], nodata, stored_numbers))
    }

    /// All its values, unpacked, with NaN for no data. It is for coordinates.
    pub fn values(&self) -> Option<Vec<f64>> {
        self.values_of_last(self.dimensions.len())
    }

    /// The values of its last two dimensions, at the start of the others.
    pub fn first_map(&self) -> Option<Vec<f64>> {
        self.values_of_last(2)
    }

    fn values_of_last(&self, whole_dimensions: usize) -> Option<Vec<f64>> {
        let storage = self.storage()?;
        let mut sizes: Vec<usize> = self.dimensions.iter().map(|(_, size)| *size).collect();
        let leading = sizes.len().checked_sub(whole_dimensions)?;
        sizes[..leading].fill(1);
        let stored = storage.cell_type.decode(&self.array.read(&vec![0; sizes.len()], &sizes)?, None);
        // Zarr gives every array a fill, which is often 0, and 0 is a likely coordinate.
        let unpack = |number: f64| match number != 0.0 && storage.nodata.contains(&number) {
            true => f64::NAN,
            false => number * storage.scale + storage.offset,
        };
        Some(stored.into_iter().map(unpack).collect())
    }
}

/// NetCDF 3 has no unsigned types, so the attributes of an unsigned variable are written with a sign.
fn without_sign(number: f64, cell_type: CellType) -> f64 {
    match cell_type {
        CellType::Unsigned { bytes }
            if number < 0.0 && number >= -(2.0_f64.powi(8 * i32::from(bytes) - 1)) =>
        {
            number + 2.0_f64.powi(8 * i32::from(bytes))
        }
        _ => number,
    }
}
