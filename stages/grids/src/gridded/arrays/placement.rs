//! Where an array lies: which of its dimensions are of space, their axes, and their CRS.

use std::sync::Arc;

use sitesel_base::Result;
use sitesel_spatial::crs::Crs;

use super::ArrayCatalog;
use super::conflict::CellPositions;
use super::named_array::{Direction, NamedArray};
use crate::gridded::axis::{Axis, unwrap_longitudes};
use crate::gridded::crs_choice::CrsChoice;
use crate::gridded::curvilinear::Curvilinear;
use crate::gridded::lattice::{CellLayout, Lattice, RotatedPole};
use crate::gridded::sources::GridSource;

/// The attributes of a grid mapping that may spell out its CRS.
const CRS_ATTRIBUTES: [&str; 7] =
    ["crs_wkt", "spatial_ref", "epsg_code", "esri_pe_string", "proj4", "proj4_params", "proj4text"];
const TAKEN_AS_WGS_84: &str = "has axes of longitude and latitude, and is taken to be in WGS 84";

pub struct Placement {
    pub lattice: Lattice,
    /// The places of x and of y among the array's dimensions.
    pub space: [usize; 2],
    pub is_reversed: [bool; 2],
    pub assumptions: Vec<String>,
}

/// The coordinates of space of one array: x then y, or longitude then latitude.
struct SpaceCoordinates<'a> {
    space: [usize; 2],
    arrays: [&'a NamedArray; 2],
}

/// The places of x and of y, if the array is a map.
pub fn space_dimensions(catalog: &ArrayCatalog, array: &NamedArray) -> Option<[usize; 2]> {
    axes(catalog, array).or_else(|| cell_positions(catalog, array)).map(|coordinates| coordinates.space)
}

/// The two coordinates that each run along one dimension.
fn axes<'a>(catalog: &'a ArrayCatalog, array: &NamedArray) -> Option<SpaceCoordinates<'a>> {
    let find = |runs_east: bool| {
        let runs_that_way =
            |other: &&NamedArray| other.direction().is_some_and(|heading| heading.runs_east() == runs_east);
        let places = (0..array.dimensions.len()).rev();
        let mut found = places
            .filter_map(|place| Some((place, catalog.along(array, place).into_iter().find(runs_that_way)?)));
        found.next().or_else(|| {
            // An HDF5 file may not say which array runs along which dimension. Their sizes can tell.
            let axis =
                *catalog.near(array, |other| other.dimensions.len() == 1 && runs_that_way(&other)).first()?;
            let fits = |&place: &usize| {
                let (name, size) = &array.dimensions[place];
                *size == axis.dimensions[0].1 && (name.starts_with("dim") || name.starts_with("phony_dim"))
            };
            let places: Vec<usize> = (0..array.dimensions.len()).filter(fits).collect();
            if let [only] = places[..] { Some((only, axis)) } else { None }
        })
    };
    let (x_place, x) = find(true)?;
    let (y_place, y) = find(false)?;
    (x_place != y_place).then_some(SpaceCoordinates { space: [x_place, y_place], arrays: [x, y] })
}

/// The two arrays that give each cell its longitude and its latitude. Their last dimension is taken for x.
fn cell_positions<'a>(catalog: &'a ArrayCatalog, array: &NamedArray) -> Option<SpaceCoordinates<'a>> {
    let space_of = |other: &NamedArray| {
        let [.., y, x] = &other.dimensions[..] else { return None };
        let x_place = array.dimensions.iter().rposition(|dimension| dimension == x)?;
        let y_place = array.dimensions.iter().position(|dimension| dimension == y)?;
        (x_place != y_place).then_some([x_place, y_place])
    };
    let find = |direction: Direction| {
        catalog
            .near(array, |other| space_of(other).is_some() && other.direction() == Some(direction))
            .first()
            .copied()
    };
    let arrays = [find(Direction::Longitude)?, find(Direction::Latitude)?];
    let space = space_of(arrays[0]).filter(|&space| Some(space) == space_of(arrays[1]))?;
    Some(SpaceCoordinates { space, arrays })
}

pub fn find(
    catalog: &ArrayCatalog,
    array: &NamedArray,
    source: &GridSource,
    choice: &CrsChoice,
) -> Result<Placement> {
    let mapping = grid_mapping(catalog, array);
    let positions = cell_positions(catalog, array);
    let Some(axes) = axes(catalog, array) else {
        let names: Vec<&str> = array.dimensions.iter().map(|(name, _)| name.as_str()).collect();
        let problem =
            format!("its variable {} is not a map: its dimensions are {}", array.name, names.join(", "));
        let remedy = "give a file with coordinates of x and y, or of longitude and latitude";
        return from_cell_positions(&positions.ok_or_else(|| source.error(problem, remedy))?, source);
    };

    let are_degrees = axes.arrays.iter().all(|axis| axis.direction().is_some_and(Direction::is_in_degrees));
    let pole = mapping.filter(|_| !are_degrees).and_then(rotated_pole);
    let declared = || declared_crs(array, mapping).filter(|crs| crs.is_geographic || !are_degrees);
    let second_set = positions.as_ref().map(|positions| CellPositions {
        arrays: positions.arrays,
        is_transposed: positions.space != axes.space,
    });
    let by_positions = |positions: &SpaceCoordinates<'_>| {
        let mut placement = from_cell_positions(positions, source)?;
        placement
            .assumptions
            .extend(second_set.as_ref().and_then(|positions| positions.mirror_of(axes.arrays)));
        Ok(placement)
    };
    let mut assumptions = Vec::new();
    let crs = match (pole, choice.crs.clone().or_else(declared), &positions) {
        (Some(_), ..) => Crs::wgs84()?,
        // Degrees cannot be the CRS of projected axes, so they are that of the cells' positions.
        (None, Some(crs), Some(positions)) if crs.is_geographic && !are_degrees => {
            return by_positions(positions);
        }
        (None, Some(crs), _) => crs,
        (None, None, _) if are_degrees => {
            assumptions.push(TAKEN_AS_WGS_84.to_owned());
            Crs::wgs84()?
        }
        (None, None, Some(positions)) => return by_positions(positions),
        (None, None, None) => return Err(source.error("declares no CRS", choice.how_to_set())),
    };

    let [x, y] = axes.arrays;
    let [false_easting, false_northing] =
        mapping.filter(|_| choice.crs.is_none()).and_then(false_origin_in_km).unwrap_or_default();
    let (x_axis, x_is_reversed) = read_axis(catalog, x, &crs, false_easting, source)?;
    let (y_axis, y_is_reversed) = read_axis(catalog, y, &crs, false_northing, source)?;
    let (x_axis, y_axis) = match (x_axis, y_axis) {
        (AxisReading::Cells(x), AxisReading::Cells(y)) => (x, y),
        (AxisReading::Cells(x), AxisReading::OneCentre(centre)) => {
            assumptions.push("has one row, whose cells are taken to be as high as they are wide".to_owned());
            let y = one_cell(centre, x.mean_width());
            (x, y)
        }
        (AxisReading::OneCentre(centre), AxisReading::Cells(y)) => {
            assumptions
                .push("has one column, whose cells are taken to be as wide as they are high".to_owned());
            (one_cell(centre, y.mean_width()), y)
        }
        _ => {
            return Err(
                source.error("has one cell, and does not say its size", "give a larger part of the grid")
            );
        }
    };
    let lattice = Lattice::of_rectangles(crs, x_axis, y_axis, pole);
    let is_reversed = [x_is_reversed, y_is_reversed];
    assumptions
        .extend(second_set.and_then(|positions| positions.conflict_with(axes.arrays, &lattice, is_reversed)));
    Ok(Placement { lattice, space: axes.space, is_reversed, assumptions })
}

fn one_cell(centre: f64, width: f64) -> Axis {
    Axis::Even { start: centre - width / 2.0, step: width, len: 1 }
}

fn grid_mapping<'a>(catalog: &'a ArrayCatalog, array: &NamedArray) -> Option<&'a NamedArray> {
    catalog.named_by(array, "grid_mapping").or_else(|| {
        // xarray drops the attribute in some operations, and keeps the array that it named.
        let is_mapping = |other: &NamedArray| {
            other.dimensions.len() <= 1
                && ["grid_mapping_name", "crs_wkt"].iter().any(|name| other.text(name).is_some())
        };
        if let [only] = catalog.near(array, is_mapping)[..] { Some(only) } else { None }
    })
}

fn rotated_pole(mapping: &NamedArray) -> Option<RotatedPole> {
    Some(RotatedPole {
        longitude: mapping.number("grid_north_pole_longitude")?,
        latitude: mapping.number("grid_north_pole_latitude")?,
        true_pole_longitude: mapping.number("north_pole_grid_longitude").unwrap_or(0.0),
    })
}

fn declared_crs(array: &NamedArray, mapping: Option<&NamedArray>) -> Option<Crs> {
    let spelt_out =
        |array: &NamedArray| CRS_ATTRIBUTES.iter().find_map(|name| Crs::parse(&array.text(name)?).ok());
    mapping
        .and_then(spelt_out)
        .or_else(|| Crs::from_srs(array.array.spatial_ref()?))
        .or_else(|| spelt_out(array))
}

/// The conventions give the false origin in the unit of the axes, but many files with axes in km give it in metres.
fn false_origin_in_km(mapping: &NamedArray) -> Option<[f64; 2]> {
    const MAX_KM: f64 = 70_000.0;
    let origin = ["false_easting", "false_northing"].map(|name| mapping.number(name).unwrap_or(0.0));
    let is_spelt_out = CRS_ATTRIBUTES.iter().any(|name| mapping.text(name).is_some());
    (!is_spelt_out && origin.iter().all(|offset| offset.abs() < MAX_KM)).then_some(origin)
}

enum AxisReading {
    Cells(Axis),
    OneCentre(f64),
}

/// The axis in the unit of `crs`, and whether the file runs from its highest coordinate. `false_origin` is a
/// number that `crs` holds unconverted, although it is in the unit of the axis.
fn read_axis(
    catalog: &ArrayCatalog,
    array: &NamedArray,
    crs: &Crs,
    false_origin: f64,
    source: &GridSource,
) -> Result<(AxisReading, bool)> {
    let unit_m = match array.unit().unwrap_or_default().to_lowercase().as_str() {
        "km" | "kilometer" | "kilometers" | "kilometre" | "kilometres" => Some(1000.0),
        "hm" => Some(100.0),
        "m" | "meter" | "meters" | "metre" | "metres" => Some(1.0),
        _ => None,
    };
    let factor = match unit_m {
        Some(unit_m) if !crs.is_geographic => unit_m / crs.to_srs()?.linear_units(),
        _ => 1.0,
    };
    let read = |array: &NamedArray| {
        Some(
            array
                .values()?
                .into_iter()
                .map(|value| (value - false_origin) * factor + false_origin)
                .collect::<Vec<_>>(),
        )
    };
    let mut centres = read(array).ok_or_else(|| source.damaged())?;
    if crs.is_geographic {
        unwrap_longitudes(&mut centres);
    }
    let is_reversed = centres.first() > centres.last();
    if is_reversed {
        centres.reverse();
    }
    if !centres.is_sorted_by(|low, high| low < high) || !centres.iter().all(|centre| centre.is_finite()) {
        let problem = format!("its coordinate {} has gaps, or is out of order", array.name);
        return Err(source.error(problem, "sort the file by it, as xarray's `sortby` does"));
    }

    let edges =
        catalog.named_by(array, "bounds").and_then(read).and_then(|bounds| edges_around(&centres, bounds));
    let axis = edges.map(Axis::from_edges).or_else(|| Axis::from_centres(&centres));
    Ok((axis.map_or(AxisReading::OneCentre(centres[0]), AxisReading::Cells), is_reversed))
}

/// The edges that the bounds of cells give, unless they do not fit the increasing centres.
fn edges_around(centres: &[f64], mut bounds: Vec<f64>) -> Option<Vec<f64>> {
    bounds.sort_by(f64::total_cmp);
    let edges: Vec<f64> = bounds.iter().step_by(2).chain(bounds.last()).copied().collect();
    let holds_centre =
        |(centre, ends): (&f64, &[f64])| ends[0] < ends[1] && (ends[0]..=ends[1]).contains(centre);
    let fits = bounds.len() == 2 * centres.len() && centres.iter().zip(edges.windows(2)).all(holds_centre);
    fits.then_some(edges)
}

fn from_cell_positions(positions: &SpaceCoordinates<'_>, source: &GridSource) -> Result<Placement> {
    let [.., (_, rows), (_, cols)] = positions.arrays[0].dimensions[..] else { return Err(source.damaged()) };
    // WRF repeats the positions at every time step.
    let [longitudes, latitudes] = positions.arrays.map(|array| array.first_map());
    let (longitudes, latitudes) = longitudes.zip(latitudes).ok_or_else(|| source.damaged())?;
    let crs = Crs::wgs84()?;
    let space = positions.space;

    let transposed = |values: &[f64]| {
        Vec::from_iter((0..values.len()).map(|cell| values[cell % rows * cols + cell / rows]))
    };
    let as_written = separate_axes(cols, &longitudes, &latitudes).map(|axes| (axes, space));
    let swapped = || {
        Some((separate_axes(rows, &transposed(&longitudes), &transposed(&latitudes))?, [space[1], space[0]]))
    };
    if let Some(([(x, x_is_reversed), (y, y_is_reversed)], space)) = as_written.or_else(swapped) {
        let lattice = Lattice::of_rectangles(crs, x, y, None);
        let assumptions = vec![TAKEN_AS_WGS_84.to_owned()];
        return Ok(Placement { lattice, space, is_reversed: [x_is_reversed, y_is_reversed], assumptions });
    }
    let cells = Curvilinear::new(cols, &longitudes, &latitudes).ok_or_else(|| {
        let problem =
            "is a curvilinear grid that goes around the Earth, or whose cells do not all have a position";
        source.error(problem, "keep only the region of the basins, with the position of every cell")
    })?;
    let assumptions =
        vec!["is placed by the longitude and the latitude of each cell, taken to be in WGS 84".to_owned()];
    let lattice = Lattice { crs, cells: CellLayout::Curvilinear(Arc::new(cells)) };
    Ok(Placement { lattice, space, is_reversed: [false; 2], assumptions })
}

/// The axes of x and of y, each with whether it is reversed, if each column has one longitude and each row one latitude.
fn separate_axes(cols: usize, longitudes: &[f64], latitudes: &[f64]) -> Option<[(Axis, bool); 2]> {
    let is_on_axes = |cell: usize| {
        (longitudes[cell] - longitudes[cell % cols]).abs() < 1e-5
            && (latitudes[cell] - latitudes[cell - cell % cols]).abs() < 1e-5
    };
    let axis = |mut centres: Vec<f64>| {
        unwrap_longitudes(&mut centres);
        let is_reversed = centres.first() > centres.last();
        if is_reversed {
            centres.reverse();
        }
        let increases = centres.is_sorted_by(|low, high| low < high);
        Some((Axis::from_centres(&centres).filter(|_| increases)?, is_reversed))
    };
    let x = axis(longitudes[..cols].to_vec())?;
    let y = axis(latitudes.iter().step_by(cols).copied().collect())?;
    (0..longitudes.len()).all(is_on_axes).then_some([x, y])
}
