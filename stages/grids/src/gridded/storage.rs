//! How the stored numbers of a grid become values: their type, their packing, and those that mean "no data".

use std::sync::{Mutex, PoisonError};

use gdal_sys::GDALDataType;

/// GDAL has a type for signed bytes from version 3.7, under this number.
const GDAL_INT8: GDALDataType::Type = 14;
/// Every whole number up to this one is a distinct `f64`.
const MAX_EXACT: i128 = 1 << 53;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellType {
    Signed { bytes: u8 },
    Unsigned { bytes: u8 },
    Float32,
    Float64,
}

impl CellType {
    /// `None` for complex numbers.
    pub fn of(gdal_type: GDALDataType::Type) -> Option<Self> {
        Some(match gdal_type {
            GDAL_INT8 => Self::Signed { bytes: 1 },
            GDALDataType::GDT_Int16 => Self::Signed { bytes: 2 },
            GDALDataType::GDT_Int32 => Self::Signed { bytes: 4 },
            GDALDataType::GDT_Int64 => Self::Signed { bytes: 8 },
            GDALDataType::GDT_Byte => Self::Unsigned { bytes: 1 },
            GDALDataType::GDT_UInt16 => Self::Unsigned { bytes: 2 },
            GDALDataType::GDT_UInt32 => Self::Unsigned { bytes: 4 },
            GDALDataType::GDT_UInt64 => Self::Unsigned { bytes: 8 },
            GDALDataType::GDT_Float32 => Self::Float32,
            GDALDataType::GDT_Float64 => Self::Float64,
            _ => return None,
        })
    }

    /// The same bits, read as a whole number with or without a sign.
    pub fn with_sign(self, is_signed: bool) -> Self {
        match self {
            Self::Unsigned { bytes } if is_signed => Self::Signed { bytes },
            Self::Signed { bytes } if !is_signed => Self::Unsigned { bytes },
            _ => self,
        }
    }

    pub fn is_whole(self) -> bool {
        matches!(self, Self::Signed { .. } | Self::Unsigned { .. })
    }

    pub fn name(self) -> String {
        match self {
            Self::Signed { bytes } => format!("int{}", 8 * bytes),
            Self::Unsigned { bytes } => format!("uint{}", 8 * bytes),
            Self::Float32 => "float32".to_owned(),
            Self::Float64 => "float64".to_owned(),
        }
    }

    /// A number as a cell would hold it. A file may declare -9999.9 in double precision, or 255 for a signed byte.
    pub fn as_stored(self, number: f64) -> f64 {
        match self {
            Self::Float32 => f64::from(number as f32),
            Self::Signed { bytes: 1 } if (128.0..256.0).contains(&number) => number - 256.0,
            _ => number,
        }
    }

    /// The numbers in some bytes. With `long_codes`, those that an `f64` would round are kept there.
    pub fn decode(self, bytes: &[u8], long_codes: Option<&LongCodes>) -> Vec<f64> {
        fn each<const N: usize>(bytes: &[u8], number: impl Fn([u8; N]) -> f64) -> Vec<f64> {
            bytes.as_chunks().0.iter().map(|&chunk| number(chunk)).collect()
        }
        let long = |number: i128| long_codes.map_or(number as f64, |codes| codes.stand_in(number));
        match self {
            Self::Signed { bytes: 1 } => each(bytes, |chunk| i8::from_ne_bytes(chunk).into()),
            Self::Signed { bytes: 2 } => each(bytes, |chunk| i16::from_ne_bytes(chunk).into()),
            Self::Signed { bytes: 4 } => each(bytes, |chunk| i32::from_ne_bytes(chunk).into()),
            Self::Signed { .. } => each(bytes, |chunk| long(i64::from_ne_bytes(chunk).into())),
            Self::Unsigned { bytes: 1 } => each(bytes, |chunk| u8::from_ne_bytes(chunk).into()),
            Self::Unsigned { bytes: 2 } => each(bytes, |chunk| u16::from_ne_bytes(chunk).into()),
            Self::Unsigned { bytes: 4 } => each(bytes, |chunk| u32::from_ne_bytes(chunk).into()),
            Self::Unsigned { .. } => each(bytes, |chunk| long(u64::from_ne_bytes(chunk).into())),
            Self::Float32 => each(bytes, |chunk| f32::from_ne_bytes(chunk).into()),
            Self::Float64 => each(bytes, f64::from_ne_bytes),
        }
    }
}

/// The class codes of 16 digits or more. Each has a stand-in that an `f64` holds exactly.
#[derive(Default)]
pub struct LongCodes(Mutex<Vec<i128>>);

impl LongCodes {
    /// The ends of the 64-bit types mean "no data". They keep their value, so that they are known as such.
    const KEPT_FROM: i128 = i64::MAX as i128 - 1024;

    fn stand_in(&self, code: i128) -> f64 {
        let is_an_end = (Self::KEPT_FROM..=1 << 63).contains(&code.abs()) || code > u64::MAX as i128 - 1024;
        if code.abs() < MAX_EXACT || is_an_end {
            return code as f64;
        }
        let mut codes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let index = codes.iter().rposition(|&known| known == code).unwrap_or_else(|| {
            codes.push(code);
            codes.len() - 1
        });
        (MAX_EXACT + 2 * index as i128) as f64
    }

    /// The code of a whole value, which may be a stand-in.
    pub fn code(&self, value: f64) -> i128 {
        let code = value as i128;
        if code < MAX_EXACT {
            return code;
        }
        let codes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        codes.get(((code - MAX_EXACT) / 2) as usize).copied().unwrap_or(code)
    }
}

/// What a file declares. No-data and the valid range are in stored numbers.
#[derive(Clone, Debug, PartialEq)]
pub struct Storage {
    pub cell_type: CellType,
    pub scale: f64,
    pub offset: f64,
    pub nodata: Vec<f64>,
    pub valid_range: [f64; 2],
}

impl Storage {
    pub const ANY_NUMBER: [f64; 2] = [f64::MIN, f64::MAX];

    /// `numbers` gives the values of an attribute of the CF conventions, and `nodata` is what GDAL found.
    pub fn declared(
        cell_type: CellType,
        [scale, offset]: [Option<f64>; 2],
        nodata: Option<f64>,
        numbers: impl Fn(&str) -> Vec<f64>,
    ) -> Self {
        let stored =
            |name: &str| Vec::from_iter(numbers(name).into_iter().map(|number| cell_type.as_stored(number)));
        let mut nodata = Vec::from_iter(nodata.map(|number| cell_type.as_stored(number)));
        nodata.extend(stored("_FillValue").into_iter().chain(stored("missing_value")));
        nodata.retain(|number| number.is_finite());
        nodata.sort_by(f64::total_cmp);
        nodata.dedup();

        let [mut low, mut high] = match stored("valid_range")[..] {
            [low, high] if low <= high => [low, high],
            _ => Self::ANY_NUMBER,
        };
        low = stored("valid_min").into_iter().fold(low, f64::max);
        high = stored("valid_max").into_iter().fold(high, f64::min);
        let scale = scale.filter(|scale| scale.is_normal()).unwrap_or(1.0);
        let offset = offset.filter(|offset| offset.is_finite()).unwrap_or(0.0);
        Self { cell_type, scale, offset, nodata, valid_range: [low, high] }
    }

    pub fn is_packed(&self) -> bool {
        self.scale != 1.0 || self.offset != 0.0
    }

    pub fn has_valid_range(&self) -> bool {
        self.valid_range != Self::ANY_NUMBER
    }
}
