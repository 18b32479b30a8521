//! The variables of a NetCDF, HDF or Zarr file, read by the CF conventions and by the habits of files that break them.

mod conflict;
mod coordinates;
mod named_array;
mod placement;

use sitesel_base::Result;
use sitesel_spatial::plumbing::gdal_arrays::ArrayFile;

use super::accumulation::{AccumulationHints, TimeAttributes};
use super::crs_choice::CrsChoice;
use super::sources::GridSource;
use super::variable::{ValueSource, Variable};
pub use named_array::NamedArray;

/// The coordinates of a dimension are held whole. This many hours are over a thousand years.
const MAX_STEPS: usize = 10_000_000;

pub struct ArrayCatalog {
    arrays: Vec<NamedArray>,
    /// The arrays that a user may ask for.
    variables: Vec<usize>,
    has_maps: bool,
    file: ArrayFile,
}

impl ArrayCatalog {
    pub fn new(file: ArrayFile) -> Self {
        let arrays: Vec<NamedArray> = file.arrays().into_iter().map(NamedArray::new).collect();
        let mut catalog = Self { arrays, variables: Vec::new(), has_maps: false, file };

        let bounds: Vec<String> = catalog.arrays.iter().filter_map(|array| array.text("bounds")).collect();
        let holds_data = |array: &NamedArray| {
            array.dimensions.len() >= 2
                && array.cell_type().is_some()
                && array.direction().is_none()
                && !bounds.contains(&array.name)
                && !["_bnds", "_bounds", "_vertices"].iter().any(|end| array.name.ends_with(end))
        };
        let data = (0..catalog.arrays.len()).filter(|&index| holds_data(&catalog.arrays[index]));
        let (maps, others): (Vec<usize>, Vec<usize>) =
            data.partition(|&index| placement::space_dimensions(&catalog, &catalog.arrays[index]).is_some());
        catalog.has_maps = !maps.is_empty();
        catalog.variables = if catalog.has_maps { maps } else { others };
        catalog
    }

    /// Whether some array has two dimensions of space, with their coordinates.
    pub fn has_maps(&self) -> bool {
        self.has_maps
    }

    /// A name has its groups only if it would otherwise be another's too.
    pub fn variable_names(&self) -> Vec<String> {
        let variables = || self.variables.iter().map(|&index| &self.arrays[index]);
        let shortest = |array: &NamedArray| match variables().filter(|other| other.name == array.name).count()
        {
            1 => array.name.clone(),
            _ => array.full_name.trim_start_matches('/').to_owned(),
        };
        variables().map(shortest).collect()
    }

    pub fn variable(&self, index: usize, source: &GridSource, crs: &CrsChoice) -> Result<Variable> {
        let array = &self.arrays[self.variables[index]];
        if array.dimensions.iter().any(|(_, size)| *size == 0) {
            return Err(
                source.error(format!("its variable {} is empty", array.name), "copy or download it again")
            );
        }
        if let Some((dimension, size)) = array.dimensions.iter().find(|(_, size)| *size > MAX_STEPS) {
            return Err(source.error(
                format!("its dimension {dimension} has {size} steps, and at most {MAX_STEPS} are read"),
                "check that the file is not damaged, or cut out the part that you need",
            ));
        }
        let placement = placement::find(self, array, source, crs)?;
        let others = || (0..array.dimensions.len()).filter(|place| !placement.space.contains(place));
        let mut dimensions: Vec<_> = others()
            .map(|place| coordinates::dimension(self, array, place, source))
            .collect::<Result<_>>()?;
        if !dimensions.iter().any(|dimension| dimension.has_dates()) {
            dimensions.extend(coordinates::scalar_time(self, array, source)?);
        }
        let chunk_sizes = array.array.chunk_sizes();
        let attributes = TimeAttributes {
            step_type: array.text("GRIB_stepType").unwrap_or_default(),
            long_name: array.text("long_name").unwrap_or_default(),
            history: self.file.text("history").unwrap_or_default(),
            has_time_shift: others()
                .flat_map(|place| self.along(array, place))
                .any(|axis| axis.text("time_shift").is_some()),
        };
        Ok(Variable {
            hints: AccumulationHints::new(&array.name, array.unit().as_deref(), &attributes),
            name: self.variable_names().swap_remove(index),
            long_name: array.text("long_name"),
            unit: array.unit(),
            lattice: placement.lattice,
            is_reversed: placement.is_reversed,
            dimensions,
            source: ValueSource::Array {
                full_name: array.full_name.clone(),
                storage: array.storage().ok_or_else(|| source.damaged())?,
                space: placement.space,
                chunk_sizes: others().map(|place| chunk_sizes.get(place).copied().unwrap_or(0)).collect(),
            },
            assumptions: placement.assumptions,
        })
    }

    /// The arrays that pass `test`, from the one whose group is nearest to that of `array`.
    fn near(&self, array: &NamedArray, test: impl Fn(&NamedArray) -> bool) -> Vec<&NamedArray> {
        let shared_groups = |other: &NamedArray| {
            let groups = array.full_name.split('/').zip(other.full_name.split('/'));
            groups.take_while(|(one, other)| one == other).count()
        };
        let mut found: Vec<&NamedArray> = self.arrays.iter().filter(|other| test(other)).collect();
        found.sort_by_key(|other| std::cmp::Reverse(shared_groups(other)));
        found
    }

    /// The array that an attribute of `array` names, such as its `bounds`.
    fn named_by(&self, array: &NamedArray, attribute: &str) -> Option<&NamedArray> {
        let text = array.text(attribute)?;
        let name = text.split([':', ' ']).next()?.rsplit('/').next()?;
        self.near(array, |other| other.name == name).first().copied()
    }

    /// The arrays that run along one dimension of `array`, from the one that is named after it.
    fn along(&self, array: &NamedArray, place: usize) -> Vec<&NamedArray> {
        let (name, size) = &array.dimensions[place];
        let runs_along = |other: &NamedArray| match &other.dimensions[..] {
            [(own_name, own_size)] => own_size == size && (own_name == name || other.name == *name),
            _ => false,
        };
        let mut found = self.near(array, runs_along);
        found.sort_by_key(|other| other.name != *name);
        found
    }
}
