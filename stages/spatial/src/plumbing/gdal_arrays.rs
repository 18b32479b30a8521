//! GDAL's multidimensional API, which sees a NetCDF, HDF or Zarr file as named arrays with named dimensions.
//!
//! The `gdal` crate's wrapper lists no attributes and reads no array in its stored type, so this one calls C.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_void};
use std::path::Path;
use std::ptr::{null, null_mut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use gdal::spatial_ref::SpatialRef;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use gdal_sys::{GDALDataType, GDALExtendedDataTypeClass, GDALExtendedDataTypeH, GDALGroupH, GDALMDArrayH};

use super::gdal_env;
use super::gdal_ffi::{take_texts, text_of};

/// The libraries of NetCDF and HDF take one call at a time, and GDAL does not always see to it.
fn one_at_a_time() -> MutexGuard<'static, ()> {
    static LOCK: Mutex<()> = Mutex::new(());
    gdal_env::init();
    LOCK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An open file of arrays.
pub struct ArrayFile {
    root: GDALGroupH,
    dataset: Option<Dataset>,
}

impl ArrayFile {
    pub fn open(name: &Path) -> Option<Self> {
        let _guard = one_at_a_time();
        let options = DatasetOptions {
            open_flags: GdalOpenFlags::GDAL_OF_MULTIDIM_RASTER,
            ..DatasetOptions::default()
        };
        let dataset = Dataset::open_ex(name, options).ok()?;
        // SAFETY: `dataset` is alive, and the handle that GDAL returns is ours.
        let root = unsafe { gdal_sys::GDALDatasetGetRootGroup(dataset.c_dataset()) };
        (!root.is_null()).then_some(Self { root, dataset: Some(dataset) })
    }

    /// The arrays of every group.
    pub fn arrays(&self) -> Vec<Array> {
        let mut handles = Vec::new();
        let _guard = one_at_a_time();
        // SAFETY: the root group lives as long as `self`.
        unsafe { gather_arrays(self.root, &mut handles) };
        handles.into_iter().map(Array).collect()
    }

    /// An attribute of the whole file, such as its `history`.
    pub fn text(&self, attribute: &str) -> Option<String> {
        let name = CString::new(attribute).ok()?;
        let _guard = one_at_a_time();
        // SAFETY: the root group lives as long as `self`, and the text is copied before its attribute is released.
        unsafe {
            let handle = gdal_sys::GDALGroupGetAttribute(self.root, name.as_ptr());
            if handle.is_null() {
                return None;
            }
            let text = text_of(gdal_sys::GDALAttributeReadAsString(handle));
            gdal_sys::GDALAttributeRelease(handle);
            Some(text)
        }
    }

    pub fn array(&self, full_name: &str) -> Option<Array> {
        let name = CString::new(full_name).ok()?;
        let _guard = one_at_a_time();
        // SAFETY: the root group lives as long as `self`, and the handle that GDAL returns is ours.
        let handle =
            unsafe { gdal_sys::GDALGroupOpenMDArrayFromFullname(self.root, name.as_ptr(), null_mut()) };
        (!handle.is_null()).then(|| Array(handle))
    }
}

impl Drop for ArrayFile {
    fn drop(&mut self) {
        let _guard = one_at_a_time();
        // SAFETY: the handle is ours, and is not used again.
        unsafe { gdal_sys::GDALGroupRelease(self.root) };
        self.dataset = None;
    }
}

/// # Safety
///
/// `group` must be a live group. The caller owns the handles that are added.
unsafe fn gather_arrays(group: GDALGroupH, handles: &mut Vec<GDALMDArrayH>) {
    // Without this option, GDAL hides the arrays that have no dimension, such as a grid mapping.
    let mut options = [c"SHOW_ALL=YES".as_ptr().cast_mut(), null_mut()];
    let c_names = |names: Vec<String>| names.into_iter().filter_map(|name| CString::new(name).ok());
    // SAFETY: the lists that GDAL returns are ours, and each subgroup is released once it has been searched.
    unsafe {
        for name in c_names(take_texts(gdal_sys::GDALGroupGetMDArrayNames(group, options.as_mut_ptr()))) {
            let handle = gdal_sys::GDALGroupOpenMDArray(group, name.as_ptr(), null_mut());
            handles.extend((!handle.is_null()).then_some(handle));
        }
        for name in c_names(take_texts(gdal_sys::GDALGroupGetGroupNames(group, null_mut()))) {
            let subgroup = gdal_sys::GDALGroupOpenGroup(group, name.as_ptr(), null_mut());
            if !subgroup.is_null() {
                gather_arrays(subgroup, handles);
                gdal_sys::GDALGroupRelease(subgroup);
            }
        }
    }
}

/// The value of an attribute of an array.
pub enum Metadatum {
    Text(String),
    Whole(Vec<f64>),
    Decimal(Vec<f64>),
}

/// An array keeps its file open.
pub struct Array(GDALMDArrayH);

impl Drop for Array {
    fn drop(&mut self) {
        let _guard = one_at_a_time();
        // SAFETY: the handle is ours, and is not used again.
        unsafe { gdal_sys::GDALMDArrayRelease(self.0) };
    }
}

impl Array {
    /// Its name with those of its groups, such as `/Grid/precipitation`.
    pub fn full_name(&self) -> String {
        // SAFETY: the array is alive, and owns the text.
        unsafe { text_of(gdal_sys::GDALMDArrayGetFullName(self.0)) }
    }

    /// The name and the size of each dimension, from the slowest to the fastest.
    pub fn dimensions(&self) -> Vec<(String, usize)> {
        let _guard = one_at_a_time();
        let mut count = 0;
        // SAFETY: GDAL returns `count` handles, which are read before they are released.
        unsafe {
            let handles = gdal_sys::GDALMDArrayGetDimensions(self.0, &mut count);
            let describe = |index: usize| {
                let handle = *handles.add(index);
                let name = text_of(gdal_sys::GDALDimensionGetName(handle));
                (name, gdal_sys::GDALDimensionGetSize(handle) as usize)
            };
            let dimensions = (0..count).map(describe).collect();
            gdal_sys::GDALReleaseDimensions(handles, count);
            dimensions
        }
    }

    /// The size of a chunk along each dimension. It is 0 if the array is not in chunks.
    pub fn chunk_sizes(&self) -> Vec<usize> {
        let _guard = one_at_a_time();
        let mut count = 0;
        // SAFETY: GDAL returns `count` sizes, which are read before they are freed.
        unsafe {
            let sizes = gdal_sys::GDALMDArrayGetBlockSize(self.0, &mut count);
            let copied = (0..count).map(|index| *sizes.add(index) as usize).collect();
            gdal_sys::VSIFree(sizes.cast());
            copied
        }
    }

    /// `None` for an array of texts or of records.
    pub fn number_type(&self) -> Option<GDALDataType::Type> {
        let _guard = one_at_a_time();
        // SAFETY: the array is alive, and the handle that GDAL returns is ours.
        DataType(unsafe { gdal_sys::GDALMDArrayGetDataType(self.0) }).number_type()
    }

    pub fn attribute(&self, name: &str) -> Option<Metadatum> {
        let name = CString::new(name).ok()?;
        let _guard = one_at_a_time();
        // SAFETY: the attribute is read before it is released, and its numbers are copied before they are freed.
        unsafe {
            let handle = gdal_sys::GDALMDArrayGetAttribute(self.0, name.as_ptr());
            if handle.is_null() {
                return None;
            }
            let value = match DataType(gdal_sys::GDALAttributeGetDataType(handle)).number_type() {
                None => Metadatum::Text(text_of(gdal_sys::GDALAttributeReadAsString(handle))),
                Some(number_type) => {
                    let mut count = 0;
                    let numbers = gdal_sys::GDALAttributeReadAsDoubleArray(handle, &mut count);
                    let copied = (0..count).map(|index| *numbers.add(index)).collect();
                    gdal_sys::VSIFree(numbers.cast());
                    match gdal_sys::GDALDataTypeIsFloating(number_type) {
                        0 => Metadatum::Whole(copied),
                        _ => Metadatum::Decimal(copied),
                    }
                }
            };
            gdal_sys::GDALAttributeRelease(handle);
            Some(value)
        }
    }

    pub fn unit(&self) -> String {
        let _guard = one_at_a_time();
        // SAFETY: the array is alive, and owns the text.
        unsafe { text_of(gdal_sys::GDALMDArrayGetUnit(self.0)) }
    }

    pub fn nodata(&self) -> Option<f64> {
        self.optional_number(gdal_sys::GDALMDArrayGetNoDataValueAsDouble)
    }

    pub fn scale(&self) -> Option<f64> {
        self.optional_number(gdal_sys::GDALMDArrayGetScale)
    }

    pub fn offset(&self) -> Option<f64> {
        self.optional_number(gdal_sys::GDALMDArrayGetOffset)
    }

    fn optional_number(&self, get: unsafe extern "C" fn(GDALMDArrayH, *mut i32) -> f64) -> Option<f64> {
        let _guard = one_at_a_time();
        let mut is_set = 0;
        // SAFETY: the array is alive, and each of these functions writes one integer through the pointer.
        let number = unsafe { get(self.0, &mut is_set) };
        (is_set != 0).then_some(number)
    }

    pub fn spatial_ref(&self) -> Option<SpatialRef> {
        let _guard = one_at_a_time();
        // SAFETY: the handle that GDAL returns is ours, and is copied before it is released.
        unsafe {
            let handle = gdal_sys::GDALMDArrayGetSpatialRef(self.0);
            if handle.is_null() {
                return None;
            }
            let copy = SpatialRef::from_c_obj(handle).ok();
            gdal_sys::OSRRelease(handle);
            copy
        }
    }

    /// The bytes of a box of values, in the array's own type and order.
    pub fn read(&self, start: &[usize], count: &[usize]) -> Option<Vec<u8>> {
        let number_type = self.number_type()?;
        // SAFETY: the call takes any type.
        let value_bytes = unsafe { gdal_sys::GDALGetDataTypeSizeBytes(number_type) } as usize;
        let mut bytes = vec![0_u8; count.iter().product::<usize>() * value_bytes];
        // SAFETY: the buffer holds one value of that type for each cell of the box.
        let is_read = unsafe {
            let data_type = DataType(gdal_sys::GDALExtendedDataTypeCreate(number_type));
            self.read_into(start, count, &data_type, bytes.as_mut_ptr().cast())
        };
        is_read.then_some(bytes)
    }

    /// All its values as texts.
    pub fn texts(&self) -> Option<Vec<String>> {
        let count: Vec<usize> = self.dimensions().into_iter().map(|(_, size)| size).collect();
        let mut pointers: Vec<*mut c_char> = vec![null_mut(); count.iter().product()];
        // SAFETY: the buffer holds one pointer for each value. Each text is ours, and is copied before it is freed.
        unsafe {
            let data_type = DataType(gdal_sys::GDALExtendedDataTypeCreateString(0));
            let is_read =
                self.read_into(&vec![0; count.len()], &count, &data_type, pointers.as_mut_ptr().cast());
            let take = |pointer: *mut c_char| {
                let text = text_of(pointer);
                gdal_sys::VSIFree(pointer.cast());
                text
            };
            let texts = pointers.into_iter().map(take).collect();
            is_read.then_some(texts)
        }
    }

    /// # Safety
    ///
    /// `buffer` must have room for one value of `data_type` for each cell of the box.
    unsafe fn read_into(
        &self,
        start: &[usize],
        count: &[usize],
        data_type: &DataType,
        buffer: *mut c_void,
    ) -> bool {
        let _guard = one_at_a_time();
        let start: Vec<u64> = start.iter().map(|&index| index as u64).collect();
        // SAFETY: both lists have one item for each dimension, and GDAL checks that the box is in the array.
        unsafe {
            let rank = gdal_sys::GDALMDArrayGetDimensionCount(self.0);
            start.len() == rank
                && count.len() == rank
                && gdal_sys::GDALMDArrayRead(
                    self.0,
                    start.as_ptr().cast(),
                    count.as_ptr(),
                    null(),
                    null(),
                    data_type.0,
                    buffer,
                    null(),
                    0,
                ) != 0
        }
    }
}

struct DataType(GDALExtendedDataTypeH);

impl DataType {
    fn number_type(&self) -> Option<GDALDataType::Type> {
        // SAFETY: the handle is alive.
        unsafe {
            let is_number =
                gdal_sys::GDALExtendedDataTypeGetClass(self.0) == GDALExtendedDataTypeClass::GEDTC_NUMERIC;
            is_number.then(|| gdal_sys::GDALExtendedDataTypeGetNumericDataType(self.0))
        }
    }
}

impl Drop for DataType {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is not used again.
        unsafe { gdal_sys::GDALExtendedDataTypeRelease(self.0) };
    }
}
